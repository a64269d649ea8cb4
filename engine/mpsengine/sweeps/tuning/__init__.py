"""Searches simulators and their settings, on parts of the image that are hidden from them."""
