"""Build a checkout, by pip or by the user's command, and keep the result under a digest of all that went into it."""

import datetime
import hashlib
import importlib.metadata
import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from ..._files import user_cache
from ..worker.progress import say
from . import git
from .environment import Environment
from .load_log import is_metadata
from .projects import Project, home_of

_LOG_LINES = 30
_LONGEST_SECONDS = 3600
_KEPT_SECONDS = 2 * 24 * 3600
_PRODUCT = re.compile(r"(^|/)_?build/|\.(o|obj|a|so(\.\d+)*|dylib|dll|pyd)$")
_LONG_AGO = 10**9
_TOOLS = ("cc", "c++", "gfortran", "rustc", "make", "cmake")
_PASSING_VARIABLES = ("_", "OLDPWD", "PWD", "SHLVL")


class BuildFailed(ValueError):
    """A build failed. The message holds the end of its log."""


@dataclass(frozen=True)
class Build:
    folder: Path  # a built library may link to others there
    unbuilt: list[str]  # the folders of projects in pure Python that pip could not build, and that run from sources

    @property
    def layers(self) -> list[Path]:
        return sorted(self.folder.glob("packages/*"))


def run(command: Sequence[str] | str, failure: str, **options: object) -> str:
    """Run a step of a build, and return what it printed. Raises BuildFailed."""
    settings: dict = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | options
    try:
        finished = subprocess.run(command, shell=isinstance(command, str), timeout=_LONGEST_SECONDS, **settings)
    except subprocess.TimeoutExpired:
        raise BuildFailed(f"{failure}: it did not end in {_LONGEST_SECONDS} s") from None
    log = finished.stdout.decode(errors="replace")
    if finished.returncode:
        end = "\n".join(log.rstrip().splitlines()[-_LOG_LINES:])
        raise BuildFailed(f"{failure} (exit status {finished.returncode}). The end of its log:\n{end}")
    return log


def _pip_install(python: str, *arguments: str | Path) -> list[str]:
    return [python, "-P", "-m", "pip", "install", "--disable-pip-version-check", "--retries=1", *map(str, arguments)]


def install_requirements(requirements: Sequence[str], layer: Path) -> None:
    """Install these in a layer, with whatever they need that the user lacks. pip uninstalls nothing."""
    failure, report = f"pip could not install {', '.join(requirements)}", layer.with_suffix(".json")
    run(_pip_install(sys.executable, "--dry-run", "--report", report, "--", *requirements), failure)
    planned = json.loads(report.read_bytes())["install"]
    further = ["{name}=={version}".format(**each["metadata"]) for each in planned if not each["requested"]]
    run(_pip_install(sys.executable, "--no-deps", "--target", layer, "--", *requirements, *further), failure)


def build(
    environment: Environment,
    files: Collection[str],
    recipe: str | list[Project],
    label: str,
) -> Build:
    """Build a checkout by a command, or build these projects by pip. The checkout then holds what was built."""
    cache = (user_cache() or environment.folder) / "armabench" / "builds"
    try:
        _prune(cache)
    except OSError:
        cache = environment.folder
    folder = cache.resolve() / _digest(environment, files, recipe)
    tree, done = folder / "checkout", folder / "done.json"
    with FileLock(folder.with_suffix(".lock")):
        if not done.exists():
            say(f"Building {label}.")
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(environment.tree, tree, symlinks=True)
            _age_products(tree, files)
            if isinstance(recipe, str):
                run(recipe, f"--build failed in {label}", cwd=tree, env=environment.build_variables(tree, recipe))
                environment.move_installed(folder / "packages" / "0")
                unbuilt = []
            else:
                unbuilt = _by_pip(environment, recipe, folder, label)
            for layer in folder.glob("packages/*"):
                _copy_into_sources(layer, tree, files)
            done.write_text(json.dumps(unbuilt))
        shutil.rmtree(environment.tree)
        shutil.copytree(tree, environment.tree, symlinks=True)
        return Build(folder, json.loads(done.read_text()))


def _age_products(tree: Path, files: Collection[str]) -> None:
    """A checkout's dates say nothing, so what an earlier build left in it must not look newer than its sources."""
    for name in files:
        path = tree / name
        is_generated = path.suffix in (".c", ".cpp") and path.with_suffix(".pyx").exists()
        if (_PRODUCT.search(name) or is_generated) and not path.is_symlink():
            os.utime(path, (_LONG_AGO, _LONG_AGO))


def _by_pip(environment: Environment, projects: list[Project], folder: Path, label: str) -> list[str]:
    """Build each project, and return the folders of those in pure Python that cannot be built. They run unbuilt."""
    # The user's own tools are quicker, and need no network. They get a last try, in case others cannot be fetched.
    own = environment.python, "--no-build-isolation"
    unbuilt, variables = [], environment.build_variables(folder / "checkout")
    for index, project in enumerate(projects):
        source, layer, failures = folder / "checkout" / project.folder, folder / "packages" / str(index), []
        for python, *options in ((*own, "--check-build-dependencies"), (sys.executable,), *[own] * project.is_compiled):
            command = _pip_install(python, "--no-deps", "--use-pep517", "--target", layer, *options, source)
            try:
                run(
                    command,
                    f"pip could not build {project.name or project.folder} in {label}",
                    cwd=folder,
                    env=variables,
                )
                break
            except BuildFailed as failure:
                failures.append(failure)
        else:
            if project.is_compiled:
                raise failures[1]
            unbuilt.append(str(project.folder))
    return unbuilt


def _copy_into_sources(layer: Path, tree: Path, files: Collection[str]) -> None:
    """A package in the working folder hides the built one, so it needs the extensions and generated files too."""
    for top in layer.iterdir():
        paths = [path for path in (top, *top.rglob("*")) if path.is_file() and "__pycache__" not in path.parts]
        names = [path.relative_to(layer).as_posix() for path in paths if not is_metadata(path)]
        # An extension may stand for the module that it was compiled from.
        home = home_of([name.partition(".")[0] + ".py" for name in names], files)
        for name in names if home else ():
            copy = tree / (home or "") / name
            if not (copy.is_file() and copy.read_bytes() == (layer / name).read_bytes()):
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.unlink(missing_ok=True)
                shutil.copy(layer / name, copy)


def _digest(environment: Environment, files: Collection[str], recipe: object) -> str:
    """The day is a part of it, since the tools that pip fetches, and the system's libraries, change unseen."""
    digest, tree = hashlib.sha256(), environment.tree
    for path in (tree / name for name in sorted(files)):
        content = os.fsencode(path.readlink()) if path.is_symlink() else path.read_bytes()
        digest.update(repr((path.relative_to(tree), os.access(path, os.X_OK), len(content))).encode() + content)
    folders = [str(environment.folder / "added"), *sys.path]
    packages = sorted(map(_contents_of, importlib.metadata.distributions(path=folders)))
    tools = [(path, os.stat(path).st_mtime) for path in map(shutil.which, _TOOLS) if path]
    variables = sorted(pair for pair in os.environ.items() if pair[0] not in _PASSING_VARIABLES)
    tag = git.ask(tree, "describe", "--tags", "--abbrev=0")
    digest.update(repr((recipe, tag, sys.prefix, packages, tools, variables, datetime.date.today())).encode())
    return digest.hexdigest()[:20]


def _contents_of(package: importlib.metadata.Distribution) -> list[str]:
    """The lines of a package's RECORD that hash its code, since two wheels of one version may differ."""
    record = package.read_text("RECORD") or package.version
    return sorted(line for line in record.splitlines() if not re.search(r"^\.\./|^bin/|\.pyc,", line))


def _prune(cache: Path) -> None:
    cache.mkdir(parents=True, exist_ok=True)
    cache.touch()  # which fails where it cannot be written to
    for lock in cache.glob("*.lock"):
        if time.time() - lock.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
            lock.unlink(missing_ok=True)
