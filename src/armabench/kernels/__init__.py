"""Numba loops: arrays in, arrays out, no validation and no bounds checks."""
