"""The one kind of child process in which code is loaded and called, and what its failures mean."""
