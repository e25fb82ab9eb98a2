"""Pure functions of records: exponents, verdicts, races and regressions."""
