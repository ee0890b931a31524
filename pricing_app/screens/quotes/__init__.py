"""The parts of the Market quotes page."""
