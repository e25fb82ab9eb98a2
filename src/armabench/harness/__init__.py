"""The harness measures, judges, compares and reports on any problem. It imports neither the library nor the suite."""
