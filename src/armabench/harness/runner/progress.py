"""Tell the user what is going on, apart from the results."""

import sys

from tqdm import tqdm


def say(message: str) -> None:
    tqdm.write(message, sys.stderr)  # above any progress bar
    sys.stderr.flush()
