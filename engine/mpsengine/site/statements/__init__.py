"""What users state in Python: constraints, layerings, zones, sections and surfaces."""
