"""From the aircraft types in a log to wake classes."""
