"""Ensembles of realizations, and how their arrays are held."""
