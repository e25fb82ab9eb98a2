"""What a side's load log proves: whether all that it loaded is its own, and what differs from another side."""

import hashlib
import importlib.metadata
import os
import re
from collections.abc import Collection
from pathlib import Path

from ..._files import PACKAGE
from ..records.runs import LoadedCode, changed_code
from ..workloads.packages import files_of, normalized
from . import git
from .installation import Installation
from .load_log import SHARED_OBJECT, Loads
from .projects import NATIVE_SOURCES
from .trees import files_in, place_in

_PATTERNS = ("*.so", "*.so.*", "*.dylib", "*.dll", "*.pyd")


class Evidence:
    """The files that one side's processes have loaded so far, and what they prove."""

    def __init__(self, side: Installation, log: Path | None = None) -> None:
        self._side, loads = side, Loads(log or side.environment.log)
        self._missed = loads.missed
        real = {path: path.resolve() for path in loads.files}
        self._code, self._loaded = {real[path] for path in loads.code}, set(real.values())
        self._homes = [side.tree, *((side.build.folder / "checkout", *side.build.layers) if side.build else ())]
        # The project's files that it loaded, by their names in the repository.
        self.own = {name: path for path in sorted(self._loaded) if (name := self._name_of(path))}

    def objections(self, other: "Evidence") -> list[str]:
        """Why this side cannot be said to have run its own revision."""
        if not self._code:
            return ["its measuring process did not report what it loaded"]
        found = [*self._strays(), *self._unbuilt()]
        for submodule in self._side.lacking:
            if any(Path(name).is_relative_to(submodule) for name in other.own):
                found.append(f"it lacks the submodule {submodule}, whose files the other side loads")
        return found

    def differences(self, other: "Evidence") -> set[str]:
        """The files and packages that either side loaded, and that are not the same on both."""

        def compared(files: Collection[str], packages: Collection[str] = ()) -> set[str]:
            return changed_code(self._loaded_code(files, packages), other._loaded_code(files, packages))

        added = [name for name in self.added() | other.added() if self.has_loaded(name) or other.has_loaded(name)]
        changed = compared(self.own.keys() | other.own.keys(), added)
        sources = compared(self._native_sources(changed) | other._native_sources(changed))
        # A side that needed no build has no binaries to compare with, so only their sources can tell.
        is_built_by_one = bool(self._side.build) != bool(other._side.build)
        products = {name for name in changed if name not in {*added, *self._side.files, *other._side.files}}
        return (changed - products if is_built_by_one else changed) | sources

    def unused_native_edits(self, other: "Evidence") -> list[str]:
        """The native sources that differ between the sides, if binaries were loaded and none of those does."""
        binaries = {name for side in (self, other) for name, path in side.own.items() if _is_binary(path)}
        is_native = binaries or any(side._side.build for side in (self, other))
        if not is_native or binaries & self.differences(other):
            return []
        sources = {name for side in (self, other) for name in side._side.files if name.lower().endswith(NATIVE_SOURCES)}
        return sorted(name for name in sources if _content(self._side.tree / name) != _content(other._side.tree / name))

    def _loaded_code(self, files: Collection[str], packages: Collection[str]) -> LoadedCode:
        digests = {name: digest for name in files if (digest := self._digest(name))}
        return LoadedCode(digests, {name: " ".join(self._package(name)) for name in packages})

    def _native_sources(self, changed: set[str]) -> set[str]:
        """The files that the changed shared objects were compiled from, which their symbols name."""
        binaries = [self.own[name].read_bytes() for name in changed & self.own.keys() if SHARED_OBJECT.search(name)]
        sources = (each for each in self._side.files if each.lower().endswith(NATIVE_SOURCES))
        return {each for each in sources if any(os.fsencode(Path(each).name) in binary for binary in binaries)}

    def added(self) -> set[str]:
        return {normalized(each.name) for each in importlib.metadata.distributions(path=[str(self._side.added)])}

    def has_loaded(self, package: str) -> bool:
        return len(self._package(package)) > 1

    def _package(self, name: str) -> list[str]:
        """The package's version on this side, and then a digest of each of its files that was loaded."""
        added = importlib.metadata.distributions(name=name, path=[str(self._side.added)])
        package = next(iter([*added, *importlib.metadata.distributions(name=name)]), None)
        loaded = files_of(package) & self._loaded if package else set()
        digests = {hashlib.sha256(path.read_bytes()).hexdigest() for path in loaded}
        return [package.version if package else "", *sorted(digests)]

    def _name_of(self, path: Path) -> str | None:
        home = next((home for home in self._homes if path.is_relative_to(home)), None)
        if home is None:
            return None
        name = path.relative_to(home).as_posix()
        if name in self._side.files:
            return name
        if home == self._side.tree and not (self._side.build and (self._homes[1] / name).exists()):
            return None  # it was written while it ran
        # A build copies modules to where they are imported from.
        alike = (each for each in sorted(self._side.files) if each.rpartition("/")[2] == path.name)
        twins = [each for each in alike if _content(self._side.tree / each) == path.read_bytes()]
        return max(twins, key=lambda each: each.endswith(name), default=name)

    def _digest(self, name: str) -> str | None:
        """A file's digest. A shared object's is of its code and data alone, without the folder that it was built in."""
        built = (home / name for home in self._homes if (home / name).is_file())
        path = self.own.get(name) or next(built, self._side.tree / name)
        if (content := _content(path)) is None:
            return None
        if content.startswith(b"\x7fELF"):
            from llvmlite import binding as llvm

            sections = llvm.ObjectFileRef.from_data(content).sections()
            kept = (each for each in sections if (each.name() or b"").startswith((b".text", b".data", b".rodata")))
            content = b"".join(each.data() for each in kept)
        if self._side.build:
            content = content.replace(os.fsencode(self._side.build.folder), b"")
        return hashlib.sha256(content).hexdigest()

    def _strays(self) -> list[str]:
        side, environment, found = self._side, self._side.environment, []
        built = {path.name for path in map(Path, files_in(side.tree)) if SHARED_OBJECT.search(path.name)}
        committed = {*side.files, *git.listed(side.root, "ls-files")}
        for path in sorted(self._loaded):
            if any(map(path.is_relative_to, (environment.folder, *self._homes))):
                continue
            place = environment.counterpart(path)
            name = place.relative_to(side.tree).as_posix() if place else path.name
            if path in environment.hidden or (environment.holds_armabench and path.is_relative_to(PACKAGE)):
                found.append(f"{'/'.join(path.parts[-2:])} was loaded from an installed copy")
            elif place and (path in self._code or name in committed):  # data that git ignores is no revision's
                found.append(f"{name} was loaded from a working tree, by its path")
            elif path in self._code and name in built and "site-packages" not in path.parts:
                found.append(f"{name} was loaded from outside the checkout, which has a library of that name")
        return found

    def _unbuilt(self) -> list[str]:
        """Name the libraries that this side wants and lacks.

        Code that falls back on Python would be measured as other code.
        """
        side, found = self._side, []
        untracked = git.listed(side.root, "ls-files", "--others", "--", *_PATTERNS)
        libraries = [side.root / name for name in untracked if "site-packages" not in name]
        libraries = [path for path in libraries if place_in(side.root, path)]
        libraries += [path for each in side.own for path in files_of(each) if SHARED_OBJECT.search(path.name)]
        present = {Path(name).name for home in self._homes for name in files_in(home)}
        text = b"\n".join(path.read_bytes() for name, path in self.own.items() if name.endswith(".py"))
        for path in libraries:
            stem = path.name.partition(".")[0]
            is_missed = any(".".join((*path.parent.parts, stem)).endswith(f".{name}") for name in self._missed)
            word = re.escape(os.fsencode(stem if stem.startswith("lib") else path.name))
            if is_missed or (path.name not in present and re.search(rb"\b%s\b" % word, text)):
                found.append(f"{path.name} is wanted, but only your own copy has it; --build can make it")
        return list(dict.fromkeys(found))


def _is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(SHARED_OBJECT.search(path.name)) or file.read(4) == b"\x7fELF"


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None
