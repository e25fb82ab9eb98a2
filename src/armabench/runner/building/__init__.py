"""Give a checkout an environment of its own, build it there, and witness what it loads."""
