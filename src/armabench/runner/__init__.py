"""The plan of a request, asv and git: what the commands call."""
