"""Toeplitz solves, likelihood, forecasts and fitting, each linear in the length of the series."""
