"""Ask git."""

import subprocess
from pathlib import Path


def git(folder: Path, *arguments: str) -> str | None:
    """git's output, or None if it fails or is absent."""
    try:
        finished = subprocess.run(["git", "-C", str(folder), *arguments], capture_output=True, text=True)
    except OSError:
        return None
    return finished.stdout.rstrip("\n") if finished.returncode == 0 else None
