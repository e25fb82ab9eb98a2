"""What is measured: an algorithm on a problem, at one setting and a ladder of sizes."""
