"""A site as it lies on the grid: checked, and ready for any simulator."""
