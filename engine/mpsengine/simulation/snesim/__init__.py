"""SNESIM: its method, its plan and its counts of replicates."""
