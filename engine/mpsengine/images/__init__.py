"""Training image generators and the built-in examples."""
