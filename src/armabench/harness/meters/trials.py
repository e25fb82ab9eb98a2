"""Call an algorithm once on a hard case, and judge its answer. Nothing is timed."""

import enum
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..problems.answer_comparison import HOPELESS, Incomparable, snapshot
from ..problems.jobs import GivenCase, HardCase, Job, OrdinaryCase, running
from ..problems.problem import FIRST_SIZE, has_check, make_inputs, settings_of, shown_settings
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.curves import setting_text
from ..worker.failures import attempt, caused_stop
from ..worker.supervisor import Steps
from ..workloads.named_algorithm import Loaded, NamedAlgorithm
from ..workloads.workload import ladder

_ORDINARY_SIZES = ladder(FIRST_SIZE, 1024)  # for a problem that gives none
_NOT_ITS_FAULT = (Cause.UNABLE, Cause.KILLED, Cause.TIMED_OUT)


class Grade(enum.IntEnum):
    """A case has the last of its calls' grades, in this order."""

    RIGHT = enum.auto()
    LOST_DIGITS = enum.auto()  # fewer digits than an easy case owes, but as many as this one does
    DECLINED = enum.auto()
    UNKNOWN = enum.auto()
    WRONG = enum.auto()


@dataclass(frozen=True)
class Question:
    case: str
    n: int
    method: str = ""  # a built-in one to call, in the plug-in's place
    problem: str = ""  # a built-in one to ask, in place of the plug-in's own


@dataclass(frozen=True)
class Trial:
    """A trial is one call on one case, with the judgement of its answer."""

    case: str
    n: int
    grade: Grade
    cause: Cause = Cause.NONE
    reason: str = ""
    error: float | None = None
    allowed: float = 0.0
    is_evidence: bool = False  # whether it is the first good answer that speaks for the algorithm
    exception: BaseException | None = None  # only in the process that raised it
    # If the problem has no check, only another answer can judge it. So these keep a snapshot, and the inputs' digest.
    answer: Any = None
    inputs: str = ""

    def __str__(self) -> str:
        size = f", n = {self.n}" if self.n else ""
        return f"{self.case}{size}: {self.reason}"

    @classmethod
    def unanswered(cls, question: Question, stop: Stop) -> "Trial":
        """The trial of a call that failed. Raises FaultyProblem if it was the problem that did."""
        if stop.cause is Cause.FAULTY_PROBLEM:
            raise FaultyProblem(f"{stop} (in the case {question.case!r})") from stop.__cause__
        grade = Grade.UNKNOWN if stop.cause in _NOT_ITS_FAULT else Grade.WRONG
        grade = Grade.DECLINED if stop.cause.is_declined else grade
        return cls(question.case, question.n, grade, stop.cause, stop.reason, exception=stop.__cause__)


@dataclass(frozen=True)
class ListedCase:
    """What the process that plans a check knows of a HardCase."""

    name: str
    sizes: tuple[int, ...]
    takes_any_size: bool = False
    plain_size: int | None = None
    is_exhaustive: bool = True
    columns: dict[str, str] = field(default_factory=dict)
    model_code: str = ""
    is_ordinary: bool = False  # whether it is only the problem's own inputs


@dataclass(frozen=True)
class Listing:
    problem: str
    cases: list[ListedCase]
    shown_beside: tuple[str, ...]
    tolerance: float
    has_check: bool


class CaseRunner:
    """A case runner answers Questions about one algorithm. Making it loads that, and raises Stop if it cannot."""

    def __init__(self, named: NamedAlgorithm, cases: Mapping[str, HardCase] | None = None) -> None:
        self._named = named
        self._loaded = named.load()
        self._cases, self._has_evidence = cases or cases_of(self._loaded), False
        named.require_arguments()

    def listing(self) -> Listing:
        cases = [
            ListedCase(
                name,
                case.sizes,
                case.takes_any_size,
                case.plain_size,
                case.is_exhaustive,
                case.columns(),
                case.model_code(),
                isinstance(case, OrdinaryCase),
            )
            for name, case in self._cases.items()
        ]
        _, problem, built_in = self._loaded
        name, shown_beside = self._named.problem_name(problem, built_in), built_in.shown_beside if built_in else ()
        return Listing(name, cases, shown_beside, problem.tolerance, has_check(problem))

    def __call__(self, question: Question) -> Trial:
        loaded, case = self._loaded, self._cases[question.case]
        if question.problem:
            other = self._named.suite.built_in(question.problem)
            loaded = Loaded(loaded.algorithm, other.problem, other)
            case = cases_of(loaded)[question.case]
        if question.method and loaded.built_in:
            loaded = loaded._replace(algorithm=loaded.built_in.algorithms[question.method])
        try:
            trial = self._judge(loaded, case, question)
        except Exception as error:  # from the problem, or from the algorithm's `skip`
            trial = Trial.unanswered(question, caused_stop(error))
        if trial.grade <= Grade.LOST_DIGITS and not (self._has_evidence or question.method or question.problem):
            with running("hard case"):
                self._has_evidence = case.is_evidence(question.n)
            return replace(trial, is_evidence=self._has_evidence)
        return trial

    def _judge(self, loaded: Loaded, case: HardCase, question: Question) -> Trial:
        n, problem = question.n, loaded.problem
        job = loaded.job(lambda: case.inputs(n), n, not (question.method or self._named.built_in_name))
        with running("hard case"):
            allowed = case.allowed_error(n, problem.tolerance)
        answered, stop = attempt(lambda: [job.answer()])
        if stop and not answered:
            if stop.cause is Cause.REFUSED and allowed == math.inf:
                stop = Stop(Cause.DECLINED, "it raised an error where the matrix is singular to working precision")
            return Trial.unanswered(question, stop)
        if not has_check(problem):
            return Trial.unanswered(question, stop) if stop else _unjudged(question, job, answered[0])
        error, reason = case.assess(answered[0], n, job)
        trial = Trial(question.case, n, Grade.WRONG, reason=reason, allowed=allowed)
        if error >= HOPELESS:
            return trial
        if stop:  # it warned
            return replace(trial, grade=Grade.DECLINED, cause=stop.cause, reason=stop.reason, error=error)
        if error <= allowed:
            return replace(
                trial, grade=Grade.LOST_DIGITS if error > case.full_accuracy_error else Grade.RIGHT, error=error
            )
        return replace(trial, error=error)


def _unjudged(question: Question, job: Job, answer: Any) -> Trial:
    assert job.inputs
    try:
        return Trial(question.case, question.n, Grade.RIGHT, answer=snapshot(answer), inputs=job.inputs.fingerprint[0])
    except Incomparable as kind:
        raise FaultyProblem(f"answers of type {kind} cannot be compared, so the problem needs a check") from None


def cases_of(loaded: Loaded) -> dict[str, HardCase]:
    """A user's problem is tried on its ordinary inputs too, at each setting."""
    cases: dict[str, HardCase] = {}
    problem = loaded.problem
    settings = [] if loaded.built_in else settings_of(problem)
    for setting, shown in zip(settings, shown_settings(settings), strict=True):
        name = f"its inputs {setting_text(shown)}".strip()
        inputs = functools.partial(make_inputs, problem, setting=setting)
        cases[name] = OrdinaryCase(inputs, tuple(problem.sizes or _ORDINARY_SIZES))
    for name, case in (problem.cases or {}).items():
        cases[f"{name} (a case)" if str(name) in cases else str(name)] = (
            GivenCase(case) if isinstance(case, tuple) else case
        )
    return cases


def answer_questions(named: NamedAlgorithm) -> Steps:
    """A worker's task. Its second step loads the algorithm; later ones are sent a Question, or None for the listing."""
    yield None
    runner = CaseRunner(named)
    question = yield named.problem_name(*named.load()[1:])
    while True:
        question = yield replace(runner(question), exception=None) if question else runner.listing()
