"""The stages of the Mortality page."""
