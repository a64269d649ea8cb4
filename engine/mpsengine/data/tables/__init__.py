"""Finding coordinates and variables among the columns of a table."""
