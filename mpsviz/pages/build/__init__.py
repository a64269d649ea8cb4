"""The Build page: make a training image, and tune it against the data."""
