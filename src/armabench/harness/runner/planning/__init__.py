"""From a command's options to the workloads that it measures."""
