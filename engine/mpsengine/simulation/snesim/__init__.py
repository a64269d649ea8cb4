"""SNESIM: its method, its plans, its kernel and its counts of replicates."""
