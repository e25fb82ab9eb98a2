"""Tell the user what is going on, apart from the results."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from ..records.curves import Curve

STATUS_VARIABLE = "ARMABENCH_STATUS_FILE"
_STATUS_BYTES = 300
_LONGEST_SILENCE = 10  # seconds, in a log
_TELLING_SHARE = 0.1  # of the work, before which its pace says too little of the rest
_START = _last_said = time.monotonic()


def report_status(text: str) -> None:
    if path := os.environ.get(STATUS_VARIABLE):
        with contextlib.suppress(OSError), open(path, "r+b") as file:  # emptying it first would be far slower
            file.write(text.encode(errors="replace").ljust(_STATUS_BYTES, b"\0")[:_STATUS_BYTES])


@dataclass
class Progress:
    """How far a run has got. Each curve has an amount of work, in any one unit."""

    pending: dict[Curve, float]
    total: int
    done: float = 0.0
    seconds: float = 0.0  # that measuring it took, which leaves out compiling

    def add(self, curve: Curve, seconds: float) -> None:
        self.done, self.seconds = self.done + self.pending.pop(curve), self.seconds + seconds

    def __str__(self) -> str:
        text, left = f"{self.total - len(self.pending)} of {self.total} curves done", sum(self.pending.values())
        if self.done <= _TELLING_SHARE * (self.done + left):
            return text
        return f"{text}, about {tqdm.format_interval(self.seconds * left / self.done)} left"


def say(message: str) -> None:
    global _last_said
    _last_said = time.monotonic()
    tqdm.write(message, sys.stderr)  # above the line of status
    sys.stderr.flush()


@contextlib.contextmanager
def showing_status(file: Path, progress: str = "") -> Iterator[None]:
    """Follow a status file. A terminal gets one line that changes, and a log gets a new line after a silence."""
    ended = threading.Event()

    def follow() -> None:
        with tqdm(bar_format="{desc}", leave=False, disable=None, delay=1) as line:
            while not ended.wait(0.5):
                status = "".join(filter(str.isprintable, file.read_text(encoding="utf-8", errors="replace")))
                text = (
                    f"  {tqdm.format_interval(time.monotonic() - _START)} {progress}{'; ' if progress else ''}{status}"
                )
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
