"""Simulating an airport whose departures wait in a queue of their own."""
