"""FILTERSIM: its method, its plan, its filters and its prototypes."""
