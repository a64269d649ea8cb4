"""The Data page: bring files, see how they were read, and correct it."""
