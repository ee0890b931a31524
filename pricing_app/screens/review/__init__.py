"""The views of the pages that judge models."""
