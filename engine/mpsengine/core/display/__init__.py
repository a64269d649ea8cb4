"""How data, results and progress look in a notebook, with no plotting library."""
