"""Study files, run folders, sweeps and the frame of the page, for any `Problem`."""
