"""Check a revision out, build it in an environment of its own, and prove which code it ran."""
