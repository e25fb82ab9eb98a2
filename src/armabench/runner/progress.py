"""Tell the user what is going on, apart from the results."""

import sys


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
