"""The forms and views of the rating plan and its quotes."""
