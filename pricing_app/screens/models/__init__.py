"""The forms and views of the pages that fit models."""
