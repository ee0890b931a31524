"""The parts of the Reserving page."""
