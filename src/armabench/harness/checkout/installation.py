"""A revision, ready to run: checked out, built if it needs that, and with any packages of its own."""

import importlib.metadata
import shutil
from collections.abc import Sequence
from importlib.metadata import Distribution
from pathlib import Path

from ..workloads.packages import normalized
from .builds import Build, build, install_requirements
from .environment import Environment
from .projects import Project, find_projects, helpers_of, home_of, imports_of, lacking_file, needed
from .trees import check_out, files_in, installed_from, origin_in


class Installation:
    """An installation is a revision in `folder`. Making one only checks it out, and `complete` does the rest."""

    def __init__(self, root: Path, revision: str, folder: Path) -> None:
        self.root, self.revision, self.tree = root, revision, folder / "checkout"
        self.lacking = check_out(root, revision, self.tree)  # submodules
        self.files = files_in(self.tree)  # those of the revision, and then those that it borrows too
        self.borrowed: set[str] = set()
        self.environment = Environment(root, self.tree, folder)
        self.added = folder / "added"  # what was installed for this side alone
        self.build: Build | None = None
        self.projects = find_projects(self.tree, self.files)
        own = installed_from(root, {project.name for project in self.projects} - {""})
        # The harness runs on every side, unless it is what is compared.
        self.own = [each for each in own if each.name != "armabench" or self.environment.holds_armabench]

    def complete(self, entries: Sequence[Path | str], command: str, requirements: Sequence[str], label: str) -> None:
        """Build what the `entries` need: the plug-ins' files in the checkout, or their modules. Raises BuildFailed."""
        if requirements:
            install_requirements(requirements, self.added)
        installed = {normalized(each.name) for each in self.own}
        installed |= {str(origin) for each in self.own if (origin := origin_in(self.root, each))}
        lacking = self.lacking_files(entries)
        projects = self._needed(entries, installed)
        self._arrange(projects)
        if command or projects:
            self.build = build(self.environment, self.files, command or projects, label)
            self._arrange(projects)
        for name in lacking:  # only now, or a build that is kept would hold yesterday's copy
            if not (self.tree / name).exists():
                (self.tree / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.root / name, self.tree / name)
                self.borrowed.add(name)
        self.files |= self.borrowed

    def lacking_files(self, entries: Sequence[Path | str]) -> list[str]:
        """The names of the working tree's files that these entries need, and that the revision lacks."""
        homes = [home for entry in entries if (home := self.lacking_file(entry))]
        paths = {path for home in homes for path in (home, *helpers_of(home, self.root, self.tree))}
        return sorted({path.relative_to(self.root).as_posix() for path in paths} - (self.files - self.borrowed))

    def lacking_file(self, entry: Path | str) -> Path | None:
        """The working tree's file for an entry, if the revision lacks it."""
        return lacking_file(entry, self.root, self.tree, self.files - self.borrowed)

    @property
    def working_folder(self) -> Path:
        folder = self.environment.counterpart(Path.cwd()) or self.tree
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _needed(self, entries: Sequence[Path | str], installed: set[str]) -> list[Project]:
        imports, starts = set[str](), [self.working_folder]
        for entry in entries:
            script = entry if isinstance(entry, Path) else self.working_folder / f"{entry}.py"
            if original := self.lacking_file(entry):
                imports |= imports_of(original)
                starts.append(self.tree / original.parent.relative_to(self.root))
            elif isinstance(entry, Path) or script.is_file():
                imports |= imports_of(script)
                starts.append(script.parent)
            else:
                imports.add(entry.partition(".")[0])
        return needed(self.projects, self.tree, imports, [each.relative_to(self.tree) for each in starts], installed)

    def _arrange(self, projects: list[Project]) -> None:
        """Put what was built on the import path, and the sources of what was not."""
        layers = [self.added] if self.added.is_dir() else []
        if self.build:
            layers += self.build.layers
        built = {normalized(each.name) for each in importlib.metadata.distributions(path=list(map(str, layers)))}
        homes = [home_of(_modules(each), self.files) for each in self.own if normalized(each.name) not in built]
        folders = [Path(), *(project.folder for project in projects if project.name not in built)]
        sources = [*filter(None, homes), *(folder / inner for folder in folders for inner in ("src", ""))]
        self.environment.arrange(layers, list(dict.fromkeys(sources)), self.own)


def _modules(distribution: Distribution) -> list[str]:
    return [file.as_posix() for file in distribution.files or ()]
