"""Noisy minimisation over a box, by a portfolio of optimizers. `search.Search` is the entry."""
