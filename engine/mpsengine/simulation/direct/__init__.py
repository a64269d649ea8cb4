"""Direct sampling: its method, its plans and their kernels."""
