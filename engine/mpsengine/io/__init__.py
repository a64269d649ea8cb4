"""Files: one module a format, behind `reading` and `writing`."""
