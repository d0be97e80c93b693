"""How good a policy is: baselines, comparisons, capacity, replays, the optimal policy."""
