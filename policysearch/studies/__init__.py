"""Study files, run folders, checkpoints and sweeps."""
