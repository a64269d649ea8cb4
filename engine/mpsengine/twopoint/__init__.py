"""Variogram models, their fitting, and the kriging and Gaussian fields that rest on them."""
