"""A plan's report for peer review: one HTML file, with no script and nothing to fetch."""
