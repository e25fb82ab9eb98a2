"""What the commands call. `session` and `benchmarks` are the two ends of asv."""
