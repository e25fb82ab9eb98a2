"""The asv suite. ARMABENCH_PROFILE and ARMABENCH_METRIC choose its curves (docs/benchmarks.md)."""
