"""Ask git, check a revision out, and know the copies of a repository."""
