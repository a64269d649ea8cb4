"""Models that are fitted to data."""
