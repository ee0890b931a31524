"""From an insurer's raw exports to the rows that models are fitted to."""
