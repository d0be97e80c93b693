"""What can be computed instead of simulated."""
