"""The commands of ``pricing``, a file for each family."""
