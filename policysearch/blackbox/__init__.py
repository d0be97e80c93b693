"""The second job: tuning the parameters of a function that the user supplies."""
