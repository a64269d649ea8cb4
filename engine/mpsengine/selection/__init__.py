"""Ranking training images against samples."""
