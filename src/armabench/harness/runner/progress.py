"""Tell the user what is going on, apart from the results."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

_LONGEST_SILENCE = 10  # seconds, in a log
_START = _last_said = time.monotonic()


def say(message: str) -> None:
    global _last_said
    _last_said = time.monotonic()
    tqdm.write(message, sys.stderr)  # above any progress bar
    sys.stderr.flush()


@contextlib.contextmanager
def showing_status(file: Path) -> Iterator[None]:
    """Follow a status file. A terminal gets one line that changes, and a log gets a new line after a silence."""
    ended = threading.Event()

    def follow() -> None:
        with tqdm(bar_format="{desc}", leave=False, disable=None, delay=1) as line:
            while not ended.wait(0.5):
                status = "".join(filter(str.isprintable, file.read_text(encoding="utf-8", errors="replace")))
                text = f"  {tqdm.format_interval(time.monotonic() - _START)} {status}"
                if status and not line.disable:
                    line.set_description_str(text, refresh=False)
                    line.update(0)
                elif status and time.monotonic() - _last_said > _LONGEST_SILENCE:
                    say(text)

    file.touch()
    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
