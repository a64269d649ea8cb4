"""One person's project: its data, its choices and its results. It has no widgets, and knows no page."""
