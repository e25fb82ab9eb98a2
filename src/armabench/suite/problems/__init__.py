"""Our problems. Each is one file, with its inputs, its check, its hard cases and the algorithms that we have for it."""
