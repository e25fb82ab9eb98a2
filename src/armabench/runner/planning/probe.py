"""Load a plug-in in a worker, where a crash or a hang does no harm, and list the code that it runs."""

import ast
import functools
import importlib.machinery
import importlib.metadata
import os
import re
import sys
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._files import PACKAGE, environment_folders
from ...records.causes import Stop
from ...worker.supervisor import Worker
from ...workloads import plugins
from ...workloads.contenders import Contender
from ...workloads.workload import OWN_TIMEOUT
from ..building.projects import nodes_of
from ..repository.copies import EDITABLE_HOOKS, source_folder

_SUFFIXES = (".py", "/__init__.py", *importlib.machinery.EXTENSION_SUFFIXES)


@dataclass
class Probe:
    claim: float | str | None = None
    problem: str = "predictor"
    home: Path | None = None  # the file that its name leads to
    code: set[Path] = field(default_factory=set)  # the user's files that it loads, or may import later
    data: set[Path] = field(default_factory=set)  # that it read while loading
    mentioned: set[Path] = field(default_factory=set)  # files that its code names
    packages: set[str] = field(default_factory=set)  # from an index, as name==version
    copied_from: set[Path] = field(default_factory=set)  # folders from which some of `code` was installed


def probe(source: str, problem: str | None = None) -> Probe:
    with Worker(functools.partial(_load, source, problem)) as worker:
        try:
            return worker.step(seconds=OWN_TIMEOUT)  # an import may compile
        except Stop as stop:
            raise ValueError(f"cannot load {source}: {stop}") from None


def _load(source: str, problem: str | None) -> Generator[Probe, None, None]:
    folder, opened = Path.cwd(), set[str]()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        is_read = event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (is_read or event == "ctypes.dlopen") and isinstance(arguments[0], str | os.PathLike):
            opened.add(os.path.abspath(arguments[0]))

    sys.addaudithook(note)
    algorithm = Contender(source, source, problem=problem).load()
    found = Probe(algorithm.claim, algorithm.problem)
    _survey(found, source, folder, {Path(name) for name in set(opened)})
    yield found


def _survey(found: Probe, source: str, folder: Path, opened: set[Path]) -> None:
    installed = environment_folders()

    def is_users(path: Path) -> bool:
        return not any(path.resolve().is_relative_to(each) for each in (*installed, PACKAGE))

    loaded = {
        name: vars(module).get("__file__") for name, module in sys.modules.copy().items() if hasattr(module, "__dict__")
    }
    files = {name: Path(file) for name, file in loaded.items() if isinstance(file, str) and os.path.isfile(file)}
    if source in plugins.installed():
        place: Path | str = importlib.metadata.entry_points(group=plugins.GROUP)[source].module
    else:
        place = plugins.split_source(source)[0]
    found.home = folder / place if isinstance(place, Path) else files[place]
    found.code = {found.home, *filter(is_users, files.values())}
    found.code |= {
        path for path in opened if re.search(r"\.(py|so|dylib|dll)$", path.name) and path.is_file() and is_users(path)
    }
    near = (folder, found.home.parent)
    found.data = {
        path
        for path in opened - found.code
        if path.is_file() and is_users(path) and any(map(path.is_relative_to, near)) and not _is_generated(path)
    }
    search = [Path(entry) for entry in sys.path if os.path.isdir(entry) and is_users(Path(entry))]
    names = _follow_imports(found, search, folder) | {name.partition(".")[0] for name in files}
    owners = importlib.metadata.packages_distributions()
    for name in {owner for top in names - {"armabench"} for owner in owners.get(top, ())}:
        distribution = importlib.metadata.distribution(name)
        copies = {Path(str(file.locate())) for file in distribution.files or () if str(file).endswith(_SUFFIXES)}
        origin = source_folder(distribution)
        if origin or found.home in copies:  # its version need not change with its code
            found.code |= {path for path in copies if path.is_file() and not path.name.startswith(EDITABLE_HOOKS)}
            found.copied_from |= {origin} if origin else set()
        else:
            found.packages.add(f"{name}=={distribution.version}")


def _is_generated(path: Path) -> bool:
    return any(part.endswith(("__pycache__", ".egg-info", ".dist-info")) for part in path.parts)


def _follow_imports(found: Probe, search: list[Path], folder: Path) -> set[str]:
    """Add the files that an import in a function, or by a string, could load. Returns the top-level names imported."""
    pending, tops = [path for path in found.code if path.suffix == ".py"], set()
    for file in pending:
        wanted: list[tuple[list[Path], str]] = []
        for node in nodes_of(file):
            if isinstance(node, ast.Import):
                wanted += [(search, alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                bases = list(file.parents[node.level - 1 : node.level]) if node.level else search
                wanted += [(bases, f"{node.module or ''}.{alias.name}".lstrip(".")) for alias in node.names]
            elif (
                isinstance(node, ast.Constant)
                and isinstance(node.value, str)
                and re.fullmatch(r"[\w./-]{1,200}", node.value)
            ):
                wanted.append(([*search, file.parent], node.value.replace("/", ".").strip(".")))
                found.mentioned |= {path for base in (folder, file.parent) if os.path.isfile(path := base / node.value)}
        tops |= {name.partition(".")[0] for bases, name in wanted if bases is search}
        for bases, name in wanted:
            parts = name.split(".")
            stems = (base.joinpath(*parts[: end + 1]) for base in bases for end in range(len(parts)))
            for path in (Path(f"{stem}{suffix}") for stem in stems for suffix in _SUFFIXES):
                if path not in found.code and os.path.isfile(path) and not path.is_relative_to(PACKAGE):
                    found.code.add(path)
                    pending += [path] * (path.suffix == ".py")
    return tops
