"""Tuning a policy family: its study, its coordinates, its starting points and its costs."""
