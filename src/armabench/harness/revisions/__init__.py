"""Compare, bisect and record git revisions."""
