"""Plan a request, have it measured, and record it."""
