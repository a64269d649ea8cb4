"""Image quilting: its method, its plan and their kernels."""
