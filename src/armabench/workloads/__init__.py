"""What is measured: a problem, an algorithm, a setting and its sizes."""
