"""The vector types that the pattern search is written in."""
