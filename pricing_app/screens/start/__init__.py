"""The forms and views of the Data and Explore pages."""
