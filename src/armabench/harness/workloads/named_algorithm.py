"""The suite, which is all that is built in; and an algorithm as a plan names it, whether it is built in or a user's."""

import contextlib
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, NamedTuple

from ..._checks import NotApplicable, TooLarge
from ..problems.jobs import Job, running
from ..problems.problem import FIRST_SIZE, Algorithm, Outline, Problem, make_inputs, make_job, settings_of
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.curves import Curve
from ..records.growth_claims import Claim
from ..records.runs import StoredModel
from .sources import Source, load
from .workload import OWN_TIMEOUT, PLUGIN_TIMEOUT, Workload


class Signature(NamedTuple):
    """What a plug-in for a built-in problem takes and returns, in the words of a message."""

    parameters: tuple[str, ...]
    returns: str

    def __str__(self) -> str:
        return f"a function of ({', '.join(self.parameters)}) that returns {self.returns}"


@dataclass(frozen=True)
class BuiltIn:
    """A problem of the suite's, with its name and the algorithms that come with it."""

    name: str
    problem: Problem
    algorithms: Mapping[str, Algorithm]
    job: Callable[[Algorithm, tuple[Any, ...], int, bool], Job]  # takes the inputs, n, and whether it is a plug-in
    shown_beside: tuple[str, ...] = ()  # the algorithms that `check` runs beside a plug-in


class Suite:
    """The plain suite is empty, and the commands hand the harness a subclass. It has no state, so it can be pickled."""

    server = ""  # the module that serves this suite, when it is run
    profiles: tuple[str, ...] = ("quick", "full", "gate")
    problem_names: tuple[str, ...] = ()
    signatures: Mapping[str, Signature] = {}  # of the problems that take plug-ins, by name
    default_problem = ""  # for an algorithm that names none
    sources: tuple[str, ...] = ()  # the built-in algorithms that --algorithm takes
    methods: tuple[str, ...] = ()  # those that --methods takes, whose names a plug-in does not get
    gate_methods: tuple[str, ...] = ()  # further ones that only the gate has

    def built_in(self, problem: str) -> BuiltIn:
        raise KeyError(problem)

    def workloads(self, request: Any) -> list[Workload]:
        """The curves of its own methods that a Request calls for, and those of the plug-ins on its problems."""
        return []

    def stored_models(self, request: Any) -> dict[str, StoredModel]:
        """The numbers in a Request's model files, for the result file to keep."""
        return {}

    def uncompiled(self, workloads: Sequence[Workload]) -> set[str]:
        """The names of the groups of kernels that these curves need, and that are not in the cache yet."""
        return set()

    def compile(self, workloads: Sequence[Workload]) -> None:
        """Put those kernels in the cache."""

    def compile_for_check(self, problem: str) -> None:
        """Put in the cache the kernels that `check` needs for one of its problems."""

    def warm_up(self, workloads: Sequence[Workload]) -> None:
        """Load the kernels of these curves, so that the forks of this process have them."""

    def parse_problem(self, given: Any) -> str | Source | Problem:
        """Read what --problem takes: the name of a built-in problem, or a source. A Problem stands for itself."""
        if isinstance(given, Problem) or (isinstance(given, str) and given in self.signatures):
            return given
        if isinstance(given, str) and ":" in given:
            return Source.parse(given)
        raise ValueError(f"unknown problem {given!r}; give {self.problem_choices}")

    @property
    def problem_choices(self) -> str:
        forms = [f"{name}({', '.join(each.parameters)})" for name, each in self.signatures.items()]
        return ", or one of these: ".join(filter(None, ("your own Problem as FILE.py:NAME", "; ".join(forms))))


class Loaded(NamedTuple):
    algorithm: Algorithm
    problem: Problem
    built_in: BuiltIn | None  # None for a user's problem

    def job(self, make_inputs: Callable[[], tuple[Any, ...]], n: int, is_plugin: bool) -> Job:
        if self.built_in:
            return self.built_in.job(self.algorithm, make_inputs(), n, is_plugin)
        return make_job(self.problem, self.algorithm, make_inputs)


@dataclass(frozen=True)
class NamedAlgorithm:
    """An algorithm that is not loaded yet. Loading runs its owner's code, so the commands leave that to a worker."""

    suite: Suite
    name: str
    source: Source | Algorithm | None = None  # None for the algorithm of this name that comes with its problem
    claim: float | str | None = None
    problem: str | Source | Problem | None = None  # by default, the one that the algorithm declares
    outline: Outline | None = None  # of its problem, if that is a user's
    memory_claim: float | str | None = None
    absence: str = ""  # why the revision that is measured lacks it, although its file is there

    @property
    def built_in_name(self) -> str | None:
        """The name of the built-in method that it is, or None for anyone else's code."""
        if isinstance(self.source, Source) and str(self.source) in self.suite.sources:
            return self.source.name
        return None if self.source else self.name

    @property
    def is_file(self) -> bool:
        """Whether it is a whole file, which planning replaces by the algorithms in it."""
        return isinstance(self.source, Source) and not self.source.name

    def names_in_file(self) -> list[str]:
        """Load the file, and return the first variable that holds each of its Algorithms."""
        assert isinstance(self.source, Source)
        names: dict[int, str] = {}
        for name, value in vars(load(self.source)).items():
            if isinstance(value, Algorithm):
                names.setdefault(id(value), name)
        return list(names.values())

    @property
    def timeout(self) -> float:
        return OWN_TIMEOUT if self.built_in_name else PLUGIN_TIMEOUT

    @property
    def places(self) -> list[Source]:
        """The sources of the algorithm and of its problem, where they have any."""
        return [each for each in (self.source, self.problem) if isinstance(each, Source)]

    def load(self) -> Loaded:
        """Load the algorithm and its problem. Raises Stop if it is absent, or if the two do not belong together."""
        if self.absence:
            raise Stop(Cause.ABSENT, self.absence)
        if self.is_file:
            raise Stop(Cause.RAISED, "this takes one algorithm, and not a whole file; name it as FILE.py:NAME")
        default = self.suite.default_problem
        if name := self.built_in_name:
            return self._built_in(name, *self._find(self.problem or default))
        found = load(self.source) if isinstance(self.source, Source) else self.source
        algorithm = found if isinstance(found, Algorithm) else Algorithm(found)  # type: ignore[arg-type]
        declared = None if algorithm.problem in (None, default) else self.suite.parse_problem(algorithm.problem)
        problem, built_in = self._find(self.problem or declared or default)
        if declared and self._find(declared)[0] is not problem:
            own, asked = declared if isinstance(declared, str) else "of its own", self.problem_name(problem, built_in)
            raise Stop(Cause.RAISED, f"it declares the problem {own}, but {asked} was asked for")
        if built_in:
            self._require_signature(algorithm, built_in.name)
        return Loaded(algorithm, problem, built_in)

    def absolute(self) -> "NamedAlgorithm":
        """The same algorithm and problem, in a form that serves in any working folder."""
        source, problem = (
            each.absolute() if isinstance(each, Source) else each for each in (self.source, self.problem)
        )
        return replace(self, source=source, problem=problem)  # type: ignore[arg-type]

    def declared(self) -> "NamedAlgorithm":
        """Load it, and fill in its problem, and the claims that it declares where none were given."""
        algorithm, problem, built_in = self.load()
        claim = algorithm.claim if self.claim is None else self.claim
        bound = algorithm.memory_claim if self.memory_claim is None else self.memory_claim
        return replace(
            self,
            claim=None if claim is None else Claim.read(claim).stored,
            memory_claim=None if bound is None else Claim.read(bound).stored,
            problem=built_in.name if built_in else self.problem,
            outline=None if built_in else Outline.of(problem, self.problem_name(problem, None)),
        )

    def job(self, /, n: int, **setting: Any) -> Job:
        loaded = self.load()
        return loaded.job(lambda: make_inputs(loaded.problem, n, setting), n, not self.built_in_name)

    def require_arguments(self) -> None:
        """For a user's problem, make the smallest inputs of each setting. Raises Stop if they do not fit."""
        algorithm, problem, built_in = self.load()
        for setting in () if built_in else settings_of(problem):
            with contextlib.suppress(NotApplicable, TooLarge):
                count = len(make_inputs(problem, min(problem.sizes or [FIRST_SIZE]), setting))
                if not algorithm.takes(count):
                    reason = f"its arguments do not fit the problem {self.problem_name(problem, None)}"
                    raise Stop(Cause.RAISED, f"{reason}, whose inputs number {count}")

    def letters(self, known: Collection[str], advice: str) -> list[str]:
        """The letters that its claims name beside n. Raises ValueError, with the advice, if one is not `known`."""
        claims = [Claim.read(each) for each in (self.claim, self.memory_claim) if each is not None]
        letters = list(dict.fromkeys(letter for claim in claims for letter, _ in claim.others))
        if unknown := [letter for letter in letters if letter not in known]:
            raise ValueError(f"the claim of {self.name} names {unknown[0]}, which its problem cannot vary; {advice}")
        return letters

    def curve(self, family: str, setting: str, metric: str, values: tuple[float, ...]) -> Curve:
        """Its curve in a family, with the part of its claim that is about that family's axis."""
        curve = Curve(family, self.name, setting, metric, values, problem=self.outline.name if self.outline else "")
        if self.claim is None or family == "gate":  # the gate's curves are too short to judge
            return curve
        claim = Claim.read(self.claim)
        if not (claim.others or curve.is_sweep):  # asv tells benchmarks apart by their text, so a claim keeps its own
            return replace(curve, claim=self.claim)
        part = claim.along(curve.axis)
        return replace(curve, claim=part.stored if part else None)

    def memory_claim_on(self, curve: Curve) -> float | str | None:
        """The part of its claim on memory that is about a curve's axis."""
        if self.memory_claim is None or curve.family == "gate":
            return None
        part = Claim.read(self.memory_claim).along(curve.axis)
        return part.stored if part else None

    def problem_name(self, problem: Problem, built_in: BuiltIn | None) -> str:
        """What reports call its problem. For a user's, that is the name of the variable that holds it."""
        if built_in:
            return built_in.name
        if isinstance(self.problem, Source):
            module, name = self.problem.long_name.removesuffix(f".{self.problem.name}"), self.problem.name
        else:
            module, name = _variable_holding(problem)
        return f"{module}.{name}" if name in self.suite.problem_names else name

    def _find(self, problem: str | Source | Problem) -> tuple[Problem, BuiltIn | None]:
        """Load a problem, if it is a source. Whatever goes wrong then is the problem's fault."""
        if isinstance(problem, str):
            return self.suite.built_in(problem).problem, self.suite.built_in(problem)
        if isinstance(problem, Problem):
            return problem, None
        try:
            with running("module"):
                found = load(problem)
        except Stop as stop:
            raise FaultyProblem(f"the problem cannot be found: {stop}") from None
        if not isinstance(found, Problem):
            raise FaultyProblem(f"the problem {problem.name} must be a Problem, not {type(found).__name__}")
        return found, None

    def _built_in(self, name: str, problem: Problem, built_in: BuiltIn | None) -> Loaded:
        if built_in and name in built_in.algorithms:
            return Loaded(built_in.algorithms[name], problem, built_in)
        asked = self.problem_name(problem, built_in)
        advice = f"armabench:{asked} does" if built_in else "call it from a function of your own, as --algorithm"
        raise Stop(Cause.RAISED, f"the built-in {name} does not answer the problem {asked}; {advice}")

    def _require_signature(self, algorithm: Algorithm, problem: str) -> None:
        signatures = self.suite.signatures
        if problem not in signatures or algorithm.takes(len(signatures[problem].parameters)):
            return
        reasons = [f"its arguments do not fit the problem {problem}, which needs {signatures[problem]}"]
        for name, other in signatures.items():
            if algorithm.takes(len(other.parameters)):
                reasons.append(f"--problem {name} takes one of ({', '.join(other.parameters)})")
        raise Stop(Cause.RAISED, "; ".join([*reasons, "--problem FILE.py:NAME takes a problem of your own"]))


def _variable_holding(problem: Problem) -> tuple[str, str]:
    """The module and the name of a global variable that holds it. The module that defines its inputs comes first."""
    homes = [getattr(problem.inputs, "__globals__", {})]
    homes += [vars(module) for module in sys.modules.copy().values() if isinstance(module, ModuleType)]
    for variables in homes:
        for name, value in list(variables.items()):
            if value is problem:
                return variables.get("__name__", "my"), name
    return "my", "problem"


def require_sources(problem: str | Source | None, sources: Sequence[Source]) -> None:
    """Refuse a --problem that comes with no --algorithm."""
    if problem and not sources:
        example = "FILE.py:FUNCTION" if isinstance(problem, Source) else f"armabench:{problem} for ours"
        raise ValueError(f"--problem says what an --algorithm answers; add --algorithm {example}")


def cannot_load(named: NamedAlgorithm, stop: Stop) -> ValueError:
    """The error for a command whose plug-in or problem is unusable. It blames whichever of the two is."""
    if stop.cause is Cause.FAULTY_PROBLEM:
        return FaultyProblem(stop.reason)
    return ValueError(f"cannot load {named.source}: {stop}" if isinstance(named.source, Source) else stop.reason)
