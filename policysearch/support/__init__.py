"""What every layer needs and none owns: errors, files, workers, compiled code, intervals."""
