"""A side is one revision of a comparison: checked out, built, and measured by a server in an environment of its own."""

import contextlib
import itertools
import shutil
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from ..checkout.evidence import Evidence
from ..checkout.installation import Installation
from ..checkout.trees import WORKING_TREE
from ..meters.counting import profile_name
from ..problems.problem import Outline
from ..records.causes import Cause, Stop
from ..records.comparisons import COSTS, Change, method_of
from ..records.curves import CASES, Curve, Outcome
from ..runner.asv_driver import Session
from ..runner.planning import Declarer
from ..runner.server import Server
from ..runner.server_tasks import Declaration
from ..workloads.named_algorithm import NamedAlgorithm, Suite, cannot_load
from ..workloads.request import Request
from ..workloads.sources import Source

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass
class Subject:
    """What is compared. The request has the plug-ins as the user gave them, and all the methods asked for."""

    suite: Suite
    root: Path  # of the repository
    request: Request
    build: str = ""  # the command that builds a checkout, in pip's place
    reopened: Callable[[Declarer], Request] | None = None  # makes the request again, once whole files can be read
    methods: list[str] = field(default_factory=list)  # those that have a curve, once the sides are prepared
    # By plug-in, the latest outline of its problem, for a side that cannot load its own.
    outlines: dict[str, Outline] = field(default_factory=dict)


class CannotStart(Exception):
    """A side could not load its benchmarks at all, in two tries."""

    def __init__(self, side: "Side", reason: str) -> None:
        super().__init__(reason)
        self.side = side


class Side:
    """One revision, with the `requirements` that are installed for it alone. Several comparisons may share it."""

    def __init__(self, subject: Subject, revision: str, folder: Path, requirements: Sequence[str] = ()) -> None:
        self._subject, self.revision, self.requirements = subject, revision, requirements
        self.installation = Installation(subject.root, revision, folder)
        self._folder, self.answers = folder, folder / "answers"
        self.plugins = {name: self._own(each) for name, each in subject.request.plugins.items()}
        self.declarations: dict[str, Declaration | Stop] = {}  # of each plug-in, or why it cannot be loaded
        self._servers: dict[str, Server] = {}  # by metric
        self._usual_metric, self._varies_packages = "time", False
        self._session: Session | None = None  # asv's, which measures a release that has no server
        self._labels: Sequence[str] = ()  # of the latest plan
        self._outcomes: dict[tuple[str, str, Any], list[Outcome | None]] = defaultdict(list)
        self._counted: dict[str, Curve] = {}
        self._lock, self._is_interrupted = threading.Lock(), False

    @property
    def is_earlier_release(self) -> bool:
        """Whether it is armabench itself, from before that had a server. Its curves are then measured through asv."""
        server = self.installation.tree.joinpath("src", *self._subject.suite.server.split(".")).with_suffix(".py")
        return self.installation.environment.holds_armabench and not server.exists()

    def refusal(self) -> str:
        """Why this revision cannot measure what is asked, or "" if it can."""
        request, installation = self._subject.request, self.installation
        needs_armabench = not request.plugins or any(each.built_in_name for each in request.plugins.values())
        if needs_armabench and not installation.environment.holds_armabench:
            return f"{self.revision} holds no armabench sources; to measure your own code, pass --algorithm"
        is_too_early = self.is_earlier_release and not (installation.tree / "src/armabench/harness").is_dir()
        if is_too_early and (request.grid or request.models or request.sizes):
            return f"{self.revision} is a release of armabench from before --grid, --model or --sizes"
        return ""

    def prepare(self, varies_packages: bool = False, metric: str = "time") -> None:
        """Build the revision, try what it borrows, and load its plug-ins. Raises BuildFailed.

        If the comparison `varies_packages`, those count as a side's code. The server for `metric` does all tasks that
        have no metric of their own, so that kernels are compiled for one processor only.
        """
        installation, self._usual_metric = self.installation, metric
        label = "the working tree" if self.revision in WORKING_TREE else self.revision
        installation.complete(self._entries(*self.plugins.values()), self._subject.build, self.requirements, label)
        self._varies_packages = varies_packages
        self.load_plugins()

    def load_plugins(self) -> None:
        """Find out what each of the subject's plug-ins declares here."""
        self.plugins = {name: self._own(each) for name, each in self._subject.request.plugins.items()}
        for name, plugin in self.plugins.items() if not self.is_earlier_release else ():
            try:
                if not plugin.is_file and any(map(self.installation.lacking_file, self._entries(plugin))):
                    self.plugins[name] = replace(plugin, absence=self._why_absent(name, self._varies_packages))
                request = self.request(self._usual_metric)
                self.declarations[name] = self._ask_twice("declare", Declaration, request, name=name)
            except Stop as stop:  # its curves will fail in the same way, and say why
                self.declarations[name] = stop

    def _why_absent(self, name: str, has_own_code: bool) -> str:
        """The reason why this side has no such algorithm, although it has borrowed its file; or "" if it has."""
        log = self._folder / f"borrowed-{list(self.plugins).index(name)}.log"
        failure = self.ask("why_absent", str | None, self.request(self._usual_metric), name=name, log=log)
        if failure == "" and not (
            has_own_code or Evidence(self.installation, log).own.keys() - self.installation.borrowed
        ):
            return "the working tree's file runs none of that revision's code"
        return f"the working tree's file cannot run there: {failure}" if failure else ""

    def _entries(self, *plugins: NamedAlgorithm) -> list[Path | str]:
        """The files in the checkout, and the modules, that define these algorithms and their problems."""
        places = [source.file_or_module for plugin in plugins for source in plugin.places]
        tree = self.installation.tree
        return [each for each in places if each and (isinstance(each, str) or each.is_relative_to(tree))]

    def lacking_files(self) -> list[str]:
        """The names of the files that it borrows, or will once it is built."""
        return self.installation.lacking_files(self._entries(*self.plugins.values()))

    def notices(self, name: str) -> Iterator[str]:
        """Sentences on what this side borrowed, in which it is called `name`."""
        if self.installation.borrowed and not all(plugin.absence for plugin in self.plugins.values()):
            yield f"{name} lacks {', '.join(sorted(self.installation.borrowed))}, so it used the working tree's."
        for plugin in self.plugins.values():
            if plugin.absence:
                yield f"{name} lacks {plugin.name}, since {plugin.absence}."

    def outlines(self) -> dict[str, Outline]:
        """The outlines of its plug-ins' problems, where those are the user's and could be loaded."""
        return {
            name: outline for name, each in self.declarations.items() if (outline := getattr(each, "outline", None))
        }

    def request(self, metric: str, labels: Sequence[str] = ()) -> Request:
        """The gate's request for its curves, or for those that have these labels."""
        # Modules of one name from two folders would clash in one process.
        files = {tuple(source.file_or_module for source in plugin.places) for plugin in self.plugins.values()}
        may_preload = all(getattr(self.declarations.get(name), "may_preload", False) for name in self.plugins)
        methods = self._subject.methods if metric == CASES else self._subject.request.methods
        gate = replace(
            self._subject.request,
            profile="gate",
            metric=metric,
            # An early release knows no labels, so the methods narrow its request.
            methods=sorted(set(map(method_of, labels))) if labels and metric != CASES else methods,
            labels=list(labels),
            names_functions=bool(labels),  # only a regression needs them, and that is measured again, by its label
            profiles=str(self._folder / "profiles"),
            answers=str(self.answers),
            # An earlier release of armabench may be the other side, and both must take samples alike.
            is_brief=not self.installation.environment.holds_armabench,
            preloads=may_preload and len(files) == 1,
        )
        return self.adapted(gate)

    def adapted(self, request: Request) -> Request:
        """A request with this side's plug-ins, files and folder in place of the working tree's."""
        plugins, outlines = dict(request.plugins), self._subject.outlines | self.outlines()
        for name in plugins.keys() & self.plugins.keys():
            given, own = plugins[name], self.plugins[name]
            # Both sides plan the same curves, even if one cannot load the problem, so that its failure is compared.
            unknown = Outline(own.problem.name) if isinstance(own.problem, Source) else None
            outline, problem = outlines.get(name) or given.outline or unknown, own.problem or given.problem
            if outline and (planned := self._subject.outlines.get(name) or given.outline):
                outline = replace(outline, home=planned.home)  # so that both sides name their problems alike
            plugins[name] = replace(given, source=own.source, problem=problem, outline=outline, absence=own.absence)
        models = {name: self._copied(name, source) for name, source in request.models.items()}
        return replace(request, plugins=plugins, models=models, folder=str(self.installation.working_folder))

    def _copied(self, name: str, source: str) -> str:
        """Both sides get the user's file as it is now. They read a copy, since neither may read the working tree."""
        if not Path(source).is_absolute():  # it is a name, and no file
            return source
        return str(shutil.copyfile(source, self._folder / f"input-{name}{Path(source).suffix}"))

    def _own(self, plugin: NamedAlgorithm) -> NamedAlgorithm:
        """The plug-in as this side has it. A problem from outside the repository serves both sides."""
        assert isinstance(plugin.source, Source)
        if not (source := self._counterpart(plugin.source)):
            raise ValueError(f"--algorithm: {plugin.source.place} is outside this repository")
        problem = plugin.problem
        if isinstance(problem, Source):
            problem = self._counterpart(problem) or problem.absolute()
        return replace(plugin, source=source, problem=problem)

    def _counterpart(self, source: Source) -> Source | None:
        """The source as this side has it. Any but a file is found by the import path of its environment."""
        if not isinstance(source.place, Path):
            return source
        path = self.installation.environment.counterpart(source.place)
        return replace(source, place=path) if path else None

    def plan(self, kind: str, labels: Sequence[str], is_again: bool = False) -> list[Curve]:
        """Its curves of one kind, or those with these labels. Measuring them again takes a new server."""
        with self._lock:
            self._labels = labels
            if is_again:
                self.close()
            try:
                if self.is_earlier_release:
                    curves = [] if kind == CASES else list(self._start_session(kind).benchmarks)
                else:
                    curves = self._ask_twice("plan", list[Curve], self.request(_metric(kind), labels))
            except (Stop, RuntimeError) as error:
                raise CannotStart(self, str(error)) from None
        if kind == "instructions":
            self._counted |= {curve.label: curve for curve in curves}
        return [curve for curve in curves if curve.label in labels or not labels]

    def measure(self, kind: str, curves: Sequence[Curve], index: int) -> list[Outcome | None]:
        """Measurement number `index` of each curve. None stands for one that this side lacks."""
        with self._lock:
            kept = {curve: self._outcomes[kind, curve.label, kind == CASES and curve.values] for curve in curves}
            if behind := [curve for curve in curves if len(kept[curve]) <= index]:
                labels = [curve.label for curve in behind] if self._labels else ()
                for curve, outcome in zip(
                    behind, self._measure(self.request(_metric(kind), labels), behind), strict=True
                ):
                    kept[curve].append(outcome)
            return [kept[curve][index] for curve in curves]

    def time(self, curve: Curve, measures_memory: bool) -> Outcome | None:
        """A new outcome by time. Times are never reused, since they count only beside the other side's."""
        (outcome,) = self._measure(
            replace(self.request("time", self._labels), measures_memory=measures_memory), [curve]
        )
        self._outcomes["time", curve.label, False].append(outcome)
        return outcome

    def _measure(self, request: Request, curves: list[Curve]) -> list[Outcome | None]:
        if self.is_earlier_release:
            own = {curve.label: curve for curve in self._session.benchmarks} if self._session else {}
            return [self._measure_by_asv(own.get(curve.label)) for curve in curves]
        try:
            return self.ask("measure", list[Outcome | None], request, curves=curves)
        except Stop as stop:
            return [Outcome(stop.cause, stop.reason) for _ in curves]

    def _start_session(self, kind: str) -> Session:
        self.close()
        self._session = Session(self.request(_metric(kind), self._labels), self.installation.environment)
        return self._session

    def _measure_by_asv(self, curve: Curve | None) -> Outcome | None:
        if self._is_interrupted:
            raise KeyboardInterrupt
        return self._session.measure(curve) if self._session and curve else None

    def ask(self, task: str, reply: Any, request: Request, **arguments: Any) -> Any:
        """Have its server do a task. Raises Stop."""
        metric = self._usual_metric if request.metric == CASES else request.metric
        if metric not in self._servers:
            self._servers[metric] = Server(self._subject.suite, metric, self.installation.environment)
        try:
            if not self._is_interrupted:
                return self._servers[metric].ask(task, reply, request, **arguments)
        except Stop:
            if not self._is_interrupted:
                raise
        raise KeyboardInterrupt

    def _ask_twice(self, task: str, reply: Any, request: Request, **arguments: Any) -> Any:
        try:
            return self.ask(task, reply, request, **arguments)
        except Stop as stop:
            if not (stop.cause is Cause.KILLED or task == "plan"):
                raise
        return self.ask(task, reply, request, **arguments)

    def outcomes(self) -> list[Outcome]:
        """An outcome of each of its curves: the second, where there is one, since that names functions too."""
        found = (each[:2][-1] for (kind, _, _), each in self._outcomes.items() if each and kind != CASES)
        return list(filter(None, found))

    def interrupt(self) -> None:
        """End the measuring that other threads are waiting for."""
        self._is_interrupted = True
        for each in filter(None, (*self._servers.values(), self._session)):
            each.interrupt()

    def close(self) -> None:
        """Stop its processes. The next task starts new ones."""
        for server in self._servers.values():
            server.close()
        if self._session:
            self._session.__exit__()
            self._session = None

    def keep_profiles(self, changes: Sequence[Change], folder: Path) -> None:
        """Copy the profiles of the sizes that were compared to a folder, in place of the last comparison's."""
        for stale in folder.glob("callgrind.out.*"):
            stale.unlink()
        for change in (each for each in changes if each.size is not None and each.quantity in COSTS):
            quantity = "instructions" if change.quantity == "instructions" else "first_call"
            path = self._folder / "profiles" / profile_name(self._counted[change.benchmark], quantity, change.size or 0)
            if path.exists():
                folder.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, folder)


def open_files(subject: Subject, sides: Sequence[Side]) -> list[str]:
    """Replace each whole file in the request by its algorithms, as the last side that can load it lists them.

    Returns the names of those that only earlier sides have.
    """
    dropped: list[str] = []

    def declare(named: NamedAlgorithm) -> Declaration:
        found = [side.declarations.get(named.name) for side in sides]
        if not (listings := [each for each in found if isinstance(each, Declaration)]):
            too_old = Stop(Cause.UNMEASURED, "that release of armabench takes no whole file")
            raise cannot_load(subject.request.plugins[named.name], found[-1] or too_old)  # type: ignore[arg-type]
        dropped.extend(name for name in listings[0].names if name not in listings[-1].names)
        return listings[-1]

    if subject.reopened and any(each.is_file for each in subject.request.plugins.values()):
        subject.request = subject.reopened(declare)
        side_by_side(Side.load_plugins, sides, sides)
    return dropped


def _metric(kind: str) -> str:
    return "time" if kind == "answers" else kind


@contextlib.contextmanager
def checked_out(
    subject: Subject, revisions: Sequence[str], requirements: Sequence[Sequence[str]] = ()
) -> Iterator[list[Side]]:
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="armabench-", ignore_cleanup_errors=True))
        folder, pairs = Path(scratch).resolve(), enumerate(itertools.zip_longest(revisions, requirements))
        sides = (Side(subject, revision, folder / str(place), own or ()) for place, (revision, own) in pairs)
        yield [stack.enter_context(contextlib.closing(side)) for side in sides]


def side_by_side(work: Callable[[_Item], _Result], items: Sequence[_Item], sides: Sequence[Side]) -> list[_Result]:
    """Do the work for all the items at once. An interrupt is passed on to the `sides` that it measures."""
    with ThreadPoolExecutor(len(items)) as pool:
        try:
            return list(pool.map(work, items))
        except KeyboardInterrupt:
            for side in sides:
                side.interrupt()
            raise
