"""Real airports: presets, scenario files, distance tables and arrival logs."""
