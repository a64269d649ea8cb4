"""Drill holes."""
