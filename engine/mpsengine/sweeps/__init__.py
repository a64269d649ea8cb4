"""Runs a method at many settings, and sums up what they change."""
