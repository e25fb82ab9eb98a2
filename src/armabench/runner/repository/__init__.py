"""Ask git, check a revision out, and keep a process to that checkout."""
