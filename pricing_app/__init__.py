"""The ways in: the command line and the dashboard. Nothing here is public but the ``pricing`` command."""
