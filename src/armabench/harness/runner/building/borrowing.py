"""Find the files that a revision borrows from the working tree, so that today's adapter runs on an old commit."""

import os
from collections.abc import Collection
from pathlib import Path

from ..loading.loads import SHARED_OBJECT
from ..loading.reach import follow_imports
from ..repository import git


def lacking_file(entry: Path | str, root: Path, tree: Path, files: Collection[str]) -> Path | None:
    """The working tree's file for an entry that the checkout `tree` lacks. An entry is a path there, or a module."""
    if isinstance(entry, Path):
        place = entry.relative_to(tree)
        is_held = any(each.as_posix() in files for each in (place, *place.parents))  # a folder may be a link
        return root / place if (root / place).is_file() and not is_held else None
    stem = entry.replace(".", "/")
    # The revision may keep that module in another folder, or compile it.
    if any(f"/{stem}." in f"/{name}" or f"/{stem}/" in f"/{name}" for name in files):
        return None
    candidates = (base / inner / f"{stem}.py" for base in (Path.cwd(), root) for inner in ("", "src"))
    return next((path for path in candidates if path.is_file() and path.is_relative_to(root)), None)


def helpers_of(file: Path, root: Path, tree: Path) -> list[Path]:
    """The modules beside a borrowed file that it imports, and the data under its folder that it names.

    In one of the revision's packages they are the project's own code, and so is anything that a build made.
    """
    folder = file.parent
    if (tree / folder.relative_to(root) / "__init__.py").exists():
        return []
    reach = follow_imports([file], [folder], Path.cwd())
    modules = {path for path in reach.files if path.parent == folder and path.name != "__init__.py"}
    named = {Path(os.path.normpath(path)) for path in reach.mentioned}
    data = {path for path in named if path.is_relative_to(folder) and path.suffix != ".py"}
    unignored = {folder / name for name in git.listed(folder, "ls-files", "--cached", "--others", "--exclude-standard")}
    return [
        path
        for path in sorted((modules | data) & unignored)
        if not (SHARED_OBJECT.search(path.name) or (path in data and os.name == "posix" and os.access(path, os.X_OK)))
    ]
