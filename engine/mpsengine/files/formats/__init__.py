"""A module for each format of grid."""
