"""Grades, porosity and other properties within the rocks of a model."""
