"""Scripts and reports that users take away."""
