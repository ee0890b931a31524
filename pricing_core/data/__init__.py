"""Reading, checking and splitting portfolios, and simulated samples."""
