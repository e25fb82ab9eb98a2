"""The installed packages: which of them provide some modules, and where each came from."""

import contextlib
import hashlib
import importlib.metadata
import json
import re
import sys
import urllib.parse
from collections.abc import Collection
from importlib.metadata import Distribution
from pathlib import Path

EDITABLE_HOOKS = ("__editable__", "_editable")  # how the files that an editable install leaves begin


def normalized(name: str | None) -> str:
    return re.sub(r"[-_.]+", "-", name or "").lower()


def loaded_modules() -> set[str]:
    """The top-level names of the modules that are loaded, apart from the standard library's."""
    return {name.partition(".")[0] for name in sys.modules.copy()} - sys.stdlib_module_names


def providers_of(modules: Collection[str]) -> list[Distribution]:
    """The packages that hold any of these top-level modules. Python's own lookup takes twenty times as long."""
    starts = [f"\n{name}{end}" for name in modules if name for end in "/.\n"]

    def provides(package: Distribution) -> bool:
        listed = f"\n{package.read_text('top_level.txt') or package.read_text('RECORD')}\n"
        return any(start in listed for start in starts)

    found = list(filter(provides, importlib.metadata.distributions())) if starts else []
    return list({normalized(each.name): each for each in reversed(found)}.values())  # the first on the path is loaded


def version_of(package: Distribution) -> str:
    """A package's version. One that came from no index can change its code and keep its number, so it gets a digest."""
    if not package.read_text("direct_url.json"):
        return package.version
    hashes = re.findall(r"^(?!\.\.).*\.(?:py|so|pyd),.*$", package.read_text("RECORD") or "", re.MULTILINE)
    return f"{package.version} ({hashlib.sha256(repr(sorted(hashes)).encode()).hexdigest()[:6]})"


def source_folder(package: Distribution) -> Path | None:
    """The folder or wheel that a package was installed from, if that was on this disk."""
    if (package.read_text("INSTALLER") or "").strip() == "conda":  # it names a folder of the machine that built it
        return None
    with contextlib.suppress(ValueError, KeyError):
        stated = json.loads(package.read_text("direct_url.json") or "{}")
        if (url := urllib.parse.urlparse(stated["url"])).scheme == "file":
            from urllib.request import url2pathname  # which is slow to import

            return Path(url2pathname(url.path), stated.get("subdirectory", "")).resolve()
    return None


def files_of(package: Distribution) -> set[Path]:
    return {Path(str(file.locate())).resolve() for file in package.files or ()}
