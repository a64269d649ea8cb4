"""Where things are: geometries, frames and reference systems."""
