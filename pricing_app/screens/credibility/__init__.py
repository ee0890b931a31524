"""The parts of the Credibility page."""
