"""Exact queueing formulas, capacity bounds and the optimal policy."""
