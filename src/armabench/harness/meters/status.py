"""Say what is being measured now. The command that started this process shows it as progress."""

import contextlib
import os
from pathlib import Path

VARIABLE = "ARMABENCH_STATUS_FILE"


def report_status(text: str) -> None:
    if path := os.environ.get(VARIABLE):
        with contextlib.suppress(OSError):
            Path(path).write_bytes(text.encode(errors="replace"))
