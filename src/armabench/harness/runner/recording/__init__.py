"""Measure a request, and file the result under its code and its machine."""
