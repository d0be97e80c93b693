"""Arrival streams, the vector kernel and long-run estimates."""
