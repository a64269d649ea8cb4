"""What every page is made of. docs/development.md shows how to add one."""
