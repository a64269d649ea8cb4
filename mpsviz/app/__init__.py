"""The frame of the served app: the project, the page protocol, and the workbench around the pages."""
