"""Give a checkout an environment of its own, and build it there."""
