"""Benchmarks: what to run, running it through asv, reading the results, and judging them."""
