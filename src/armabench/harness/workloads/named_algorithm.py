"""The suite, which is all that is built in; and an algorithm as a plan names it, whether it is built in or a user's."""

import contextlib
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from ..._checks import NotApplicable, TooLarge
from ..problems.jobs import Job, running
from ..problems.problem import FIRST_SIZE, Algorithm, Outline, Problem, Signature, make_inputs, make_job, settings_of
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.curves import Curve
from ..records.growth_claims import Claim
from ..records.runs import StoredModel
from .request import Request
from .sources import Source, load
from .workload import OWN_TIMEOUT, PLUGIN_TIMEOUT, Workload


class Catalogue:
    """The plain catalogue is empty, and a suite subclasses it. It has no state, so that it can be sent to a worker."""

    problems: Mapping[str, Problem] = {}
    default_problem = ""  # for an algorithm that names none
    sources: tuple[str, ...] = ()  # the built-in algorithms that --algorithm takes
    methods: tuple[str, ...] = ()  # those that --methods takes, whose names a plug-in does not get
    gate_methods: tuple[str, ...] = ()  # further ones that only the gate has

    @property
    def open_problems(self) -> dict[str, Signature]:
        """The signatures of the problems that take plug-ins, by name."""
        signatures = {name: problem.extras.signature for name, problem in self.problems.items()}
        return {name: signature for name, signature in signatures.items() if signature}

    def parse_problem(self, given: Any) -> str | Source | Problem:
        """Read what --problem takes: one of these names, or a source. A Problem stands for itself."""
        if isinstance(given, Problem) or (isinstance(given, str) and given in self.open_problems):
            return given
        if isinstance(given, str) and ":" in given:
            return Source.parse(given)
        raise ValueError(f"unknown problem {given!r}; give {self.problem_choices}")

    @property
    def problem_choices(self) -> str:
        forms = [f"{name}({', '.join(each.parameters)})" for name, each in self.open_problems.items()]
        return ", or one of these: ".join(filter(None, ("your own Problem as FILE.py:NAME", "; ".join(forms))))

    def find_problem(self, problem: str | Source | Problem) -> Problem:
        """Load it, if it is a source. Whatever goes wrong then is the problem's fault."""
        if not isinstance(problem, Source):
            return self.problems[problem] if isinstance(problem, str) else problem
        try:
            with running("module"):
                found = load(problem)
        except Stop as stop:
            raise FaultyProblem(f"the problem cannot be found: {stop}") from None
        if not isinstance(found, Problem):
            raise FaultyProblem(f"the problem {problem.name} must be a Problem, not {type(found).__name__}")
        return found


@dataclass(frozen=True)
class NamedAlgorithm:
    """An algorithm that is not loaded yet. Loading runs its owner's code, so the commands leave that to a worker."""

    catalogue: Catalogue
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
        if isinstance(self.source, Source) and str(self.source) in self.catalogue.sources:
            return self.source.name
        return None if self.source else self.name

    @property
    def timeout(self) -> float:
        return OWN_TIMEOUT if self.built_in_name else PLUGIN_TIMEOUT

    def load(self) -> tuple[Algorithm, Problem]:
        """Load the algorithm and its problem.

        Raises Stop if the algorithm is absent, or the two do not belong together.
        """
        catalogue = self.catalogue
        if self.absence:
            raise Stop(Cause.ABSENT, self.absence)
        if name := self.built_in_name:
            return self._built_in(name, catalogue.find_problem(self.problem or catalogue.default_problem))
        found = load(self.source) if isinstance(self.source, Source) else self.source
        algorithm = found if isinstance(found, Algorithm) else Algorithm(found)  # type: ignore[arg-type]
        declared = None if algorithm.problem in (None, catalogue.default_problem) else algorithm.problem
        declared = declared and catalogue.find_problem(catalogue.parse_problem(declared))
        problem = catalogue.find_problem(self.problem or declared or catalogue.default_problem)
        if declared and declared is not problem:
            own = declared.extras.name or "of its own"
            raise Stop(Cause.RAISED, f"it declares the problem {own}, but {self.name_of(problem)} was asked for")
        self._require_signature(algorithm, problem)
        return algorithm, problem

    def absolute(self) -> "NamedAlgorithm":
        """The same algorithm and problem, in a form that serves in any working folder."""
        source, problem = (
            each.absolute() if isinstance(each, Source) else each for each in (self.source, self.problem)
        )
        return replace(self, source=source, problem=problem)  # type: ignore[arg-type]

    def job(self, /, n: int, **setting: Any) -> Job:
        algorithm, problem = self.load()
        return make_job(problem, algorithm, make_inputs(problem, n, setting), n, not self.built_in_name)

    def require_arguments(self) -> None:
        """For a user's problem, make the smallest inputs of each setting. Raises Stop if they do not fit."""
        algorithm, problem = self.load()
        for setting in () if problem.extras.signature else settings_of(problem):
            with contextlib.suppress(NotApplicable, TooLarge):
                count = len(make_inputs(problem, min(problem.sizes or [FIRST_SIZE]), setting))
                if not algorithm.takes(count):
                    reason = (
                        f"its arguments do not fit the problem {self.name_of(problem)}, whose inputs number {count}"
                    )
                    raise Stop(Cause.RAISED, reason)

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
        claim = Claim.parse(self.claim)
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

    def name_of(self, problem: Problem) -> str:
        """What reports call its problem. For a user's, that is the name of the variable that holds it."""
        if problem.extras.name:
            return problem.extras.name
        if isinstance(self.problem, Source):
            module, name = self.problem.long_name.removesuffix(f".{self.problem.name}"), self.problem.name
        else:
            module, name = _variable_holding(problem)
        return f"{module}.{name}" if name in self.catalogue.problems else name

    def _built_in(self, name: str, problem: Problem) -> tuple[Algorithm, Problem]:
        if name in problem.extras.algorithms:
            return problem.extras.algorithms[name], problem
        own = problem.extras.name
        advice = f"armabench:{own} does" if own else "call it from a function of your own, and give that as --algorithm"
        raise Stop(Cause.RAISED, f"the built-in {name} does not answer the problem {self.name_of(problem)}; {advice}")

    def _require_signature(self, algorithm: Algorithm, problem: Problem) -> None:
        signature = problem.extras.signature
        if signature is None or algorithm.takes(len(signature.parameters)):
            return
        reasons = [f"its arguments do not fit the problem {problem.extras.name}, which needs {signature}"]
        for name, other in self.catalogue.open_problems.items():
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


class Suite(Catalogue):
    """The plain suite is empty. The commands hand the harness a subclass, which tells it all that is built in."""

    profiles: tuple[str, ...] = ("quick", "full", "gate")

    def workloads(self, request: Request, plugins: Sequence[NamedAlgorithm]) -> list[Workload]:
        """The curves of its own methods that a request calls for, and those of these plug-ins on its problems."""
        return []

    def with_hard_cases(self, method: str) -> NamedAlgorithm | None:
        """A built-in method on the first of its problems that has hard cases, if any has."""
        for name, problem in self.problems.items():
            if problem.cases and method in problem.extras.algorithms:
                return NamedAlgorithm(self, method, problem=name)
        return None

    def stored_models(self, request: Request) -> dict[str, StoredModel]:
        """The numbers in the request's model files, for the result file to keep."""
        return {}

    def uncompiled(self, workloads: Sequence[Workload]) -> set[str]:
        """The names of the groups of kernels that these curves need, and that are not in the cache yet."""
        return set()

    def compile(self, workloads: Sequence[Workload]) -> None:
        """Put those kernels in the cache."""

    def compile_for_check(self, problem: str) -> None:
        """Put in the cache the kernels that `check` needs for one of its problems."""
