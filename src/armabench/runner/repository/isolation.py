"""The environment in which a checkout's own code runs, and no other copy of it."""

import contextlib
import importlib.metadata
import json
import os
import re
import shutil
import sysconfig
import tomllib
import urllib.parse
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from ..._files import PACKAGE, environment_folders
from . import import_guard


def source_folder(distribution: importlib.metadata.Distribution) -> Path | None:
    """What it was installed from, if that was on this disk."""
    with contextlib.suppress(ValueError, KeyError):
        url = urllib.parse.urlparse(json.loads(distribution.read_text("direct_url.json") or "{}")["url"])
        if url.scheme == "file":
            return Path(urllib.request.url2pathname(url.path)).resolve()
    return None


@dataclass(frozen=True)
class Checkout:
    root: Path  # of the user's repository
    tree: Path

    @property
    def holds_armabench(self) -> bool:
        return (self.tree / "src" / "armabench").is_dir()

    def counterpart(self, path: Path) -> Path | None:
        """Of a path in the working tree. The repository's links are not followed, since a revision may move them."""
        path = Path(os.path.abspath(path))
        top = next((each for each in (*reversed(path.parents), path) if each.resolve().is_relative_to(self.root)), None)
        return top and self.tree / top.resolve().relative_to(self.root) / path.relative_to(top)

    def variables(self, scratch: Path) -> dict[str, str]:
        """For a measuring process. The guard leaves its complaints in `scratch`."""
        (scratch / "guard").mkdir()
        shutil.copy(import_guard.__file__, scratch / "guard" / "sitecustomize.py")
        exempt = [*environment_folders(), scratch, *(() if self.holds_armabench else (PACKAGE,))]
        # `pip install -e git+...` clones into the environment's own folder.
        exempt.append(Path(sysconfig.get_path("data")).resolve())
        exempt = [folder for folder in exempt if not self.root.is_relative_to(folder)]
        guard = {"root": self.root, "tree": self.tree, "exempt": exempt, "strays": scratch / "strays"}
        given = [os.path.abspath(each) for each in os.environ.get("PYTHONPATH", "").split(os.pathsep) if each]
        paths = [scratch / "guard", *([self.tree / "src"] if self.holds_armabench else []), *given]
        return {
            import_guard.VARIABLE: json.dumps(guard | {"installed": self._installed()}, default=str),
            "PYTHONPATH": os.pathsep.join(map(str, (*paths, self.tree / "src", self.tree))),
        }

    def _installed(self) -> dict[str, str | None]:
        """The top-level names of packages that were built from this repository, and where the checkout has each."""
        files = [path for path in self.tree.rglob("*") if path.suffix == ".py" or path.name == "pyproject.toml"]
        projects = {_project_name(path) for path in files if path.name == "pyproject.toml"}
        found: dict[str, str | None] = {}
        for distribution in importlib.metadata.distributions():
            source = source_folder(distribution)
            is_local = source is not None and source.is_relative_to(self.root)
            if not (is_local or _normalized(distribution.name or "?") in projects):
                continue
            modules = (file for file in distribution.files or () if file.suffix in (".py", ".so", ".pyd"))
            for name in filter(str.isidentifier, {file.parts[0].partition(".")[0] for file in modules}):
                homes = {
                    home.parent
                    for home in (path.parent if path.stem == "__init__" else path.with_suffix("") for path in files)
                    if home.name == name and not (home.parent / "__init__.py").exists()
                }
                homes = {home for home in homes if "build" not in home.relative_to(self.tree).parts}
                # A wheel that is merely kept in the repository is a dependency like any other.
                if homes or (source and source.is_dir()) or _normalized(distribution.name) in projects:
                    found[name] = str(homes.pop()) if len(homes) == 1 else None
        return {name: home for name, home in found.items() if not name.startswith(("__editable__", "_editable"))}


def strays(scratch: Path) -> list[str]:
    path = scratch / "strays"
    return list(dict.fromkeys(path.read_text(encoding="utf-8").splitlines())) if path.exists() else []


def _project_name(path: Path) -> str | None:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        document = tomllib.loads(path.read_text(encoding="utf-8"))
        return _normalized((document.get("project") or document["tool"]["poetry"])["name"])
    return None


def _normalized(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()
