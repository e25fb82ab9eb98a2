"""What is asked of an algorithm. Each problem is one file: its inputs, its check, and the algorithms that we have."""
