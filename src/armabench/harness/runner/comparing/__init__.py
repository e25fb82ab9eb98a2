"""Measure revisions side by side, for compare and bisect."""
