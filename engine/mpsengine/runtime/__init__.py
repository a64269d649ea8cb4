"""How work is run: on threads and executors, within memory, and through compiled kernels."""
