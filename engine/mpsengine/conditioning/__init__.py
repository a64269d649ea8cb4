"""What realizations must honour, beside the patterns of the image."""
