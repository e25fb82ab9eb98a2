"""Judge an algorithm's answers on the hard cases, and find its smallest failure."""

import contextlib
import enum
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._checks import Array
from ..algorithms.algorithm import Algorithm
from ..meters.replies import Question, Reply, call, reply_to_calls
from ..problems.answers import HOPELESS, Expected, as_floats, familiar_mistake
from ..problems.hard_cases import CASES, Case
from ..records.causes import Cause, Stop
from ..worker.supervisor import Worker
from ..workloads.contenders import OPENINGS, Contender, built_in
from ..workloads.warming import GROUPS
from ..workloads.workload import OWN_TIMEOUT
from .compiling import compile_kernels

Caller = Callable[[Question], Reply]

_RIGHT = 1e-9  # a larger error, where it is allowed, has lost digits
_HOPELESS = 0.1  # where so much is allowed, no digit is owed
_TELLING = 1e-6  # only where so little is allowed does a good answer speak for the algorithm
_SCANNED = 70  # shrinking tries every n up to this, and bisects beyond
_NOT_ITS_FAULT = (Cause.UNABLE, Cause.KILLED, Cause.TIMED_OUT)
_PLAIN_CASE, _PLAIN_LENGTH = "ARMA(1,1)", 5  # on which a function shows the problem that it answers


class Status(enum.IntEnum):
    """A case has the last of its calls' statuses, in this order."""

    RIGHT = enum.auto()
    LOST = enum.auto()  # fewer digits than an easy case owes, but as many as this one does
    DECLINED = enum.auto()
    UNKNOWN = enum.auto()
    WRONG = enum.auto()


@dataclass(frozen=True)
class Trial:
    """One call, judged."""

    problem: str
    case: Case
    n: int
    status: Status
    reply: Reply
    reason: str = ""
    error: float | None = None

    @property
    def allowed(self) -> float:
        return allowed_error(self.problem, self.case, self.n)


@dataclass(frozen=True)
class Findings:
    problem: str
    trials: dict[str, list[Trial]]  # by the case's name; none after a crash or a hang
    smallest: Trial | None  # the failure to report
    recurs: bool = True  # whether that failure comes back in a new process
    answers_instead: str = ""  # another problem, for which it is right where it fails this one

    @property
    def exit_status(self) -> int:
        if self.smallest:
            return 1 if self.smallest.status is Status.WRONG else 2
        return 0 if any(_is_telling(trials) for trials in self.trials.values()) else 2


def condition(problem: str, case: Case, n: int) -> float:
    return case.condition(max(n, case.exact.order) if OPENINGS[problem].feels_whole_model else n)


def allowed_error(problem: str, case: Case, n: int) -> float:
    opening = OPENINGS[problem]
    allowed = max(opening.least_allowed, opening.roundings * 2.0**-52 * condition(problem, case, n))
    return allowed if allowed < _HOPELESS else math.inf


def _is_telling(trials: list[Trial]) -> bool:
    """Whether these hold a good answer that zeros, or a guess for one lag, would not have given."""
    return any(
        trial.status <= Status.LOST
        and trial.n > 1
        and np.abs(trial.case.exact.predictor(trial.n)[0][1:]).max() > 0.01
        and trial.allowed <= _TELLING
        for trial in trials
    )


@functools.lru_cache(1000)  # each of our own methods gets the same questions
def _question(problem: str, case: Case, n: int) -> tuple[Question, list[Expected]]:
    inputs = OPENINGS[problem].inputs(case.exact, n)
    return Question(problem, case.recipe, n, inputs), OPENINGS[problem].expected(case.exact, *inputs)


def try_once(caller: Caller, problem: str, case: Case, n: int) -> Trial:
    question, expected = _question(problem, case, n)
    reply, allowed, opening = caller(question), allowed_error(problem, case, n), OPENINGS[problem]
    trial = functools.partial(Trial, problem, case, n, reply=reply)
    if reply.cause is Cause.DECLINED or (reply.cause is Cause.WARNED and not reply.parts):
        return trial(Status.DECLINED, reason=reply.reason)
    if reply.cause is Cause.REFUSED and allowed == math.inf:
        return trial(Status.DECLINED, reason="it raised an error where the matrix is singular to working precision")
    if not reply.parts:
        return trial(Status.UNKNOWN if reply.cause in _NOT_ITS_FAULT else Status.WRONG, reason=reply.reason)
    error, reason = _worst_entry(reply.parts, expected)
    if allowed < error < HOPELESS and (rounded := case.exact_once_rounded):
        error = min(error, _worst_entry(reply.parts, opening.expected(rounded, *question.inputs))[0])
    if error < HOPELESS:
        if reply.cause is Cause.WARNED:
            return trial(Status.DECLINED, reason=reply.reason, error=error)
        if error <= allowed:
            return trial(Status.RIGHT if error <= _RIGHT else Status.LOST, error=error)
        reason += f". The error is {error:.1e}; condition number {condition(problem, case, n):.2g} allows {allowed:.0e}"
    reason += familiar_mistake(
        reply.parts[0], n, opening.mistakes, lambda found: _worst_entry([found], expected)[0], min(allowed, _TELLING)
    )
    return trial(Status.WRONG, reason=reason, error=error if error < HOPELESS else None)


def _worst_entry(parts: Sequence[Array], expected: list[Expected]) -> tuple[float, str]:
    """Its error, and what it is. The error of a malformed answer is HOPELESS."""
    candidates: list[tuple[float, str]] = []
    for part, (name, values, units) in zip(parts, expected, strict=False):
        try:
            found = as_floats(part, values.shape, name.replace("_", " ") if candidates else "answer")
        except Stop as stop:
            return HOPELESS, stop.reason
        with np.errstate(all="ignore"):
            errors = np.minimum(np.abs(found - values) / units, HOPELESS / 2)
        at = np.unravel_index(errors.argmax(), errors.shape)
        index = f"[{', '.join(map(str, at))}]" if at else ""
        candidates.append(
            (float(errors[at]), f"{name}{index} is {found[at].item():.12g}, not {values[at].item():.12g}")
        )
    return max(candidates)


def _try_lengths(caller: Caller, problem: str, case: Case, lengths: Sequence[int]) -> list[Trial]:
    """Up to the first failure."""
    trials = []
    for n in lengths:
        trials.append(try_once(caller, problem, case, n))
        if trials[-1].status >= Status.UNKNOWN:
            break
    return trials


def _try_cases(caller: Caller, problem: str) -> dict[str, list[Trial]]:
    """A crash or a hang ends it, since each further one would cost a new process or a whole timeout."""
    trials = {}
    for case in CASES:
        trials[case.name] = _try_lengths(caller, problem, case, case.lengths)
        if trials[case.name][-1].reply.cause.ends_process:
            break
    return trials


def _shrink(caller: Caller, failure: Trial) -> Trial:
    problem, case, passing = failure.problem, failure.case, min(failure.n - 1, _SCANNED)
    for trial in _try_lengths(caller, problem, case, range(1, passing + 1)):
        if trial.status >= Status.UNKNOWN:
            return trial if trial.status is Status.WRONG else failure
    while failure.n - passing > 1:
        trial = try_once(caller, problem, case, (passing + failure.n) // 2)
        if trial.status is Status.UNKNOWN:
            break
        passing, failure = (passing, trial) if trial.status is Status.WRONG else (trial.n, failure)
    return failure


def _examine(caller: Caller, problem: str) -> Findings:
    trials = _try_cases(caller, problem)
    worst = max((each[-1] for each in trials.values()), key=lambda trial: trial.status)  # the first, of equals
    if worst.status is not Status.WRONG:
        return Findings(problem, trials, worst if worst.status is Status.UNKNOWN else None)
    plain = [case for case in CASES if case.name in trials.keys() & {_PLAIN_CASE}]
    failed = [case for case in plain if trials[case.name][-1].status is Status.WRONG]
    others = (try_once(caller, other, case, _PLAIN_LENGTH) for case in failed for other in OPENINGS if other != problem)
    instead = next((trial.problem for trial in others if trial.status is Status.RIGHT), "")
    return Findings(problem, trials, _shrink(caller, worst), answers_instead=instead)


def check_here(algorithm: Algorithm, lends: bool = True) -> Findings:
    return _examine(functools.partial(call, algorithm, lends=lends), algorithm.problem)


class _InWorker:
    """A Caller that outlives a crash or a hang: the next call starts a new worker."""

    def __init__(self, contender: Contender, timeout: float) -> None:
        self._contender, self._timeout = contender, timeout
        self._worker: Worker | None = self._started()

    def _started(self) -> Worker:
        worker = Worker(functools.partial(reply_to_calls, self._contender), echo=True)
        try:
            worker.step(seconds=OWN_TIMEOUT)
            self.problem = worker.step(seconds=self._timeout)
        except Stop as stop:
            raise RuntimeError(f"cannot load {self._contender.source}: {_with_advice(stop)}") from None
        return worker

    def __call__(self, question: Question) -> Reply:
        self._worker = self._worker or self._started()
        try:
            return self._worker.step(question, self._timeout)
        except Stop as stop:
            self.close()
            return Reply(stop.cause, _with_advice(stop))

    def close(self) -> None:
        if self._worker:
            self._worker.close()
            self._worker = None


def _with_advice(stop: Stop) -> str:
    return f"{stop}; if it is only slow, raise --timeout" if stop.cause is Cause.TIMED_OUT else stop.reason


def check_isolated(
    source: str, problem: str | None, timeout: float
) -> tuple[Findings, dict[str, dict[str, list[Trial]]]]:
    """The findings on `source`, and the trials of armabench's own methods on the same cases."""
    with contextlib.closing(_InWorker(Contender(source, source, problem=problem), timeout)) as plugin:
        # These go first, so that compiling a kernel that the plug-in calls is not counted against its timeout.
        own = {name: built_in(name, plugin.problem).load() for name in OPENINGS[plugin.problem].ours}
        compile_kernels(group for group in GROUPS if group in own or group == "varma")
        beside = {name: _try_cases(functools.partial(call, own[name], lends=False), plugin.problem) for name in own}
        findings = _examine(plugin, plugin.problem)
        if (failure := findings.smallest) and failure.status is Status.WRONG:
            plugin.close()
            again = try_once(plugin, failure.problem, failure.case, failure.n)
            findings = replace(findings, recurs=again.status is Status.WRONG)
    return findings, beside
