"""Curves, points and outcomes as plain data, and the result files that hold them."""
