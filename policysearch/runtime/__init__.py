"""Where and how work runs: workers, clusters, compiled code, random streams, intervals."""
