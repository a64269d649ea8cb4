"""One Viewer a page. Each stands alone in a notebook."""
