"""The suite is the harness's first user: our problems, hard cases, families of curves, targets and figures."""
