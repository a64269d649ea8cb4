"""Stand-ins for older programs: each reads a parameter file, and writes the original's output file."""
