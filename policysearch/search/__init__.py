"""Noisy minimisation over a box. Nothing here knows about runways."""
