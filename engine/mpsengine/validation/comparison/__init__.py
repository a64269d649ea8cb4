"""Several simulators on one image and one set of samples."""
