"""Each family of curves is a function that yields Workloads."""
