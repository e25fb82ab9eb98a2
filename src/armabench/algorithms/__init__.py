"""One file per method, and the registry that tests, benchmarks and the command all read."""
