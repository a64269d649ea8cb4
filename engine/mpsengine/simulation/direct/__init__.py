"""Direct sampling. `method` declares it, and `plan` puts its parts together."""
