"""What steers a realization toward proportions and constraints, and the checks that it got there."""
