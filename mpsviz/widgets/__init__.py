"""The widgets and panes that pages are built from."""
