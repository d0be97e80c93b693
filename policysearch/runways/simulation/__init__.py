"""Arrival streams, the plain loop, the vector kernel and long-run estimates."""
