"""FILTERSIM: its method, its plan, its kernel, its filters and its prototypes."""
