"""Checks on realizations, and second opinions on images."""
