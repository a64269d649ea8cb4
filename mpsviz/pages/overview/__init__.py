"""The Overview page: the five sliders and all that they move, on one screen."""
