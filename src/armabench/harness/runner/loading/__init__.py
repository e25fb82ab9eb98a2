"""Find out which code a process has loaded, and which it may import later."""
