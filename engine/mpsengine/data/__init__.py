"""Grids, samples, and how one maps onto the other."""
