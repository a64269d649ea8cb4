"""Work in the background, and the locks that keep it apart from the pages."""
