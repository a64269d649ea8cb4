"""Training images as analogues: fitted to the samples, weighed against each other, and drawn from."""
