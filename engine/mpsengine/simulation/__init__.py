"""Simulators: realizations from a training image."""
