"""What is known of a place, and how that is laid on a grid for a training image."""
