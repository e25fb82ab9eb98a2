"""What the commands call. `session` and `suite` are the two ends of asv."""
