"""What the GitHub action needs: the event of a job, its comment, and the branch that holds the history."""
