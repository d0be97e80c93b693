"""The parts of a study's summary and page that are the same whatever was tuned."""
