"""Read a load log."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

from . import load_log

SHARED_OBJECT = re.compile(r"\.(so(\.\d+)*|dylib|dll|pyd)$")


@dataclass(frozen=True)
class Loads:
    """What some processes have loaded so far. Python's caches and the metadata of packages are left out."""

    files: set[Path]  # all that were run or read
    code: set[Path]  # those of them that were run
    missed: set[str]  # the modules that were sought and not found

    @classmethod
    def read(cls, log: Path) -> "Loads":
        entries = [json.loads(line) for line in set(log.read_bytes().splitlines())] if log.exists() else []
        named = [(kind, name) for kind, name in entries if kind != load_log.MISSED and "__pycache__" not in name]
        paths = [(kind, Path(name)) for kind, name in named if os.path.isfile(name)]
        paths = [(kind, path) for kind, path in paths if not is_metadata(path)]
        return cls(
            {path for _, path in paths},
            {path for kind, path in paths if kind == load_log.RUN},
            {name for kind, name in entries if kind == load_log.MISSED},
        )


def is_metadata(path: Path) -> bool:
    return any(part.endswith((".dist-info", ".egg-info")) for part in path.parts)
