"""What is asked of an algorithm: a problem's inputs, the check of its answers, and its hard cases."""
