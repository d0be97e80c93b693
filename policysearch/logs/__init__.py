"""Arrival logs. `reading` takes the steps in order, and words.toml has what they look for."""
