"""One side of a comparison: a revision in a checkout of its own, and the processes that it can start."""

import contextlib
import itertools
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ...meters.conditions import STEADY_VARIABLES
from ...meters.counting import counting_environment, profile_name
from ...records.causes import Stop
from ...records.comparisons import COSTS, Change, method_of
from ...workloads.named_algorithm import NamedAlgorithm
from ...workloads.outline import Outline
from ...workloads.plugins import CACHE_VARIABLE
from ...workloads.request import Request
from ...workloads.sources import Source
from ..building.installation import Installation
from ..case_worker import Interpreter
from ..planning.probe import declared_in
from ..repository.checkouts import WORKING_TREE
from ..session import Session
from .borrowed import why_absent
from .measurements import Measurements
from .subject import Subject


class Side:
    """One revision of a comparison, with the `requirements` that are installed for it alone."""

    def __init__(self, subject: Subject, revision: str, folder: Path, requirements: Sequence[str] = ()) -> None:
        self._subject, self.revision, self.requirements = subject, revision, requirements
        self.installation = Installation(subject.root, revision, folder)
        self._folder, self._profiles = folder, folder / "profiles"
        self.measurements = Measurements(self._start, folder / "answers")
        problem = subject.problem
        if isinstance(problem, Source):  # one that is outside the repository serves both sides
            problem = self._counterpart(problem) or problem.absolute()
        self.plugins = {
            name: NamedAlgorithm(subject.suite, name, self._own(source), problem=problem)
            for name, source in subject.named_sources().items()
        }
        self._outlines: dict[str, Outline] = {}

    @property
    def is_earlier_release(self) -> bool:
        """Whether it is armabench itself, from before the gate had hard cases and options of what to cover."""
        package = self.installation.tree / "src" / "armabench"
        return package.is_dir() and not (package / "harness" / "runner" / "case_worker.py").exists()

    def refusal(self) -> str:
        """Why this revision cannot measure what is asked, or "" if it can."""
        subject, scope = self._subject, self._subject.scope
        needs_armabench = len(subject.named_sources()) < max(len(subject.sources), 1)
        if needs_armabench and not self.installation.environment.holds_armabench:
            return f"{self.revision} holds no armabench sources; to measure your own code, pass --algorithm"
        if self.is_earlier_release and (scope.grid or scope.models or scope.sizes):
            return f"{self.revision} is a release of armabench from before --grid, --model or --sizes"
        return ""

    def prepare(self, varies_packages: bool = False) -> None:
        """Build the revision, try what it borrows, and outline the user's problems. Raises BuildFailed.

        If the comparison `varies_packages`, those count as a side's code.
        """
        installation = self.installation
        label = "the working tree" if self.revision in WORKING_TREE else self.revision
        installation.complete(self._entries(*self.plugins.values()), self._subject.build, self.requirements, label)
        for index, (name, plugin) in enumerate(self.plugins.items()):
            if any(map(installation.lacking_file, self._entries(plugin))):
                log = self._folder / f"borrowed-{index}.log"
                absence = why_absent(plugin, installation, self.interpreter(), log, varies_packages)
                plugin = self.plugins[name] = replace(plugin, absence=absence)
            if not (plugin.built_in_name or isinstance(plugin.problem, str) or plugin.absence):
                with contextlib.suppress(Stop):  # its curves will fail in the same way, and say why
                    if outline := declared_in(plugin, self.interpreter()).outline:
                        self._outlines[name] = outline

    def _entries(self, *plugins: NamedAlgorithm) -> list[Path | str]:
        """The files in the checkout, and the modules, that define these algorithms and their problems."""
        sources = [each for plugin in plugins for each in (plugin.source, plugin.problem)]
        places = [each.file_or_module for each in sources if isinstance(each, Source)]
        tree = self.installation.tree
        return [each for each in places if each and (isinstance(each, str) or each.is_relative_to(tree))]

    def lacking_files(self) -> list[str]:
        """The names of the files that it borrows, or will once it is built."""
        return self.installation.lacking_files(self._entries(*self.plugins.values()))

    def notices(self, name: str) -> Iterator[str]:
        """Sentences on what this side borrowed, in which it is called `name`."""
        if self.installation.borrowed and not all(plugin.absence for plugin in self.plugins.values()):
            yield f"{name} borrowed {', '.join(sorted(self.installation.borrowed))} from the working tree."
        for plugin in self.plugins.values():
            if plugin.absence:
                yield f"{name} lacks {plugin.name}, since {plugin.absence}."

    def share_outlines(self) -> None:
        """Offer its outlines to sides that cannot load their own."""
        self._subject.outlines.update(self._outlines)

    def interpreter(self, metric: str = "time") -> Interpreter:
        """Its Python. That compiles kernels for the metric's processor, so that the curves find them in the cache."""
        environment = self.installation.environment
        variables = environment.variables(is_logged=True) | STEADY_VARIABLES
        variables |= counting_environment() if metric == "instructions" else {}
        variables[CACHE_VARIABLE] = str(self._folder / "kernels")
        return Interpreter(environment.python, variables, self.installation.working_folder)

    def request(self, metric: str, labels: Sequence[str] = ()) -> Request:
        """The gate's request for its curves, or for those that have these labels."""
        subject = self._subject
        gate = replace(
            subject.scope,
            profile="gate",
            metric=metric,
            methods=sorted(set(map(method_of, labels))) or subject.wanted(),  # an older suite knows no labels
            aliases=subject.aliases(),
            labels=list(labels),
            names_functions=bool(labels),  # only a regression needs them, and that is measured again, by its label
            profiles=str(self._profiles),
            answers=str(self.measurements.answers),
        )
        return self.adapted(gate)

    def adapted(self, request: Request) -> Request:
        """A request with this side's plug-ins, files and folder in place of the working tree's."""
        plugins = self.plugins.values()
        claims = {name: claim for name, (_, claim) in request.plugins.items()}
        # Both sides plan the same curves, even if one cannot load the problem, so that its failure is compared.
        unknown = {each.name: Outline(each.problem.name) for each in plugins if isinstance(each.problem, Source)}
        return replace(
            request,
            plugins=request.plugins | {each.name: (str(each.source), claims.get(each.name)) for each in plugins},
            problems=request.problems | {each.name: str(each.problem) for each in plugins if each.problem},
            outlines=unknown | request.outlines | self._subject.outlines | self._outlines,
            absences={each.name: each.absence for each in plugins if each.absence},
            models={name: self._copied(name, source) for name, source in request.models.items()},
            folder=str(self.installation.working_folder),
        )

    def _start(self, metric: str, labels: Sequence[str]) -> Session:
        return Session(self.request(metric, labels), self.installation.environment)

    def _copied(self, name: str, source: str) -> str:
        """Both sides get the user's file as it is now. They read a copy, since neither may read the working tree."""
        if not Path(source).is_absolute():  # it is a name, and no file
            return source
        return str(shutil.copyfile(source, self._folder / f"input-{name}{Path(source).suffix}"))

    def _own(self, source: Source) -> Source:
        if own := self._counterpart(source):
            return own
        raise ValueError(f"--algorithm: {source.place} is outside this repository")

    def _counterpart(self, source: Source) -> Source | None:
        """The source as this side has it. Any but a file is found by the import path of its environment."""
        if not isinstance(source.place, Path):
            return source
        path = self.installation.environment.counterpart(source.place)
        return replace(source, place=path) if path else None

    def keep_profiles(self, changes: Sequence[Change], folder: Path) -> None:
        """Copy the profiles of the sizes that were compared to a folder, in place of the last comparison's."""
        folder.mkdir(parents=True, exist_ok=True)
        for stale in folder.glob("callgrind.out.*"):
            stale.unlink()
        curves = self.measurements.curves["instructions"]
        for change in (each for each in changes if each.size is not None and each.quantity in COSTS):
            quantity = "instructions" if change.quantity == "instructions" else "first_call"
            path = self._profiles / profile_name(curves[change.benchmark], quantity, change.size or 0)
            if path.exists():
                shutil.copy(path, folder)


@contextlib.contextmanager
def checked_out(
    subject: Subject, revisions: Sequence[str], requirements: Sequence[Sequence[str]] = ()
) -> Iterator[list[Side]]:
    with tempfile.TemporaryDirectory(prefix="armabench-", ignore_cleanup_errors=True) as scratch:
        folder, pairs = Path(scratch).resolve(), itertools.zip_longest(revisions, requirements)
        yield [Side(subject, revision, folder / str(i), own or ()) for i, (revision, own) in enumerate(pairs)]
