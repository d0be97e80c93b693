"""The first job: runway policies. Their model, simulation, theory, tuning and report."""
