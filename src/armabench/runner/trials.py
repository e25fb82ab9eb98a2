"""Judge an algorithm's answers on the hard cases, and find its smallest failure."""

import contextlib
import enum
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..algorithms.algorithm import Algorithm
from ..algorithms.registry import METHODS
from ..meters.replies import Reply, call, reply_to_calls
from ..problems.hard_cases import CASES, Case, Recipe, Reference
from ..records.causes import Cause, Stop
from ..worker.supervisor import Worker
from ..workloads.contenders import built_in
from ..workloads.workload import OWN_TIMEOUT

Caller = Callable[[Recipe, int], Reply]

ALWAYS_ALLOWED = 1e-9  # below single precision's rounding, and above a careful iteration's
_ROUNDINGS = 100  # the error allowed, in units of eps times the condition number
_HOPELESS = 0.1  # where so much is allowed, no digit is owed
_TELLING = 1e-6  # only where so little is allowed does a good answer speak for the algorithm
_SCANNED = 70  # shrinking tries every n up to this, and bisects beyond
_NOT_ITS_FAULT = (Cause.UNABLE, Cause.KILLED, Cause.TIMED_OUT)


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

    case: Case
    n: int
    status: Status
    reply: Reply
    reason: str = ""
    error: float | None = None

    @property
    def reference(self) -> Reference:
        return self.case.references([self.n])[self.n]


@dataclass(frozen=True)
class Findings:
    trials: dict[str, list[Trial]]  # by the case's name; none after a crash or a hang
    smallest: Trial | None  # the failure to report
    recurs: bool = True  # whether that failure comes back in a new process

    @property
    def exit_status(self) -> int:
        if self.smallest:
            return 1 if self.smallest.status is Status.WRONG else 2
        return 0 if any(_is_telling(trials) for trials in self.trials.values()) else 2


def allowed_error(reference: Reference) -> float:
    allowed = max(ALWAYS_ALLOWED, _ROUNDINGS * 2.0**-52 * reference.condition)
    return allowed if allowed < _HOPELESS else math.inf


def _is_telling(trials: list[Trial]) -> bool:
    """Whether these hold a good answer that zeros, or a guess for one lag, would not have given."""
    return any(
        trial.status <= Status.LOST
        and trial.n > 1
        and np.abs(trial.reference.exact.coefficients[1:]).max() > 0.01
        and allowed_error(trial.reference) <= _TELLING
        for trial in trials
    )


def try_once(caller: Caller, case: Case, n: int) -> Trial:
    reference = case.references([n])[n]
    reply, allowed = caller(case.recipe, n), allowed_error(reference)
    trial = functools.partial(Trial, case, n, reply=reply)
    if reply.cause is Cause.DECLINED or (reply.cause is Cause.WARNED and reply.coefficients is None):
        return trial(Status.DECLINED, reason=reply.reason)
    if reply.cause is Cause.REFUSED and allowed == math.inf:
        return trial(Status.DECLINED, reason="it raised an error where the matrix is singular to working precision")
    if reply.coefficients is None:
        return trial(Status.UNKNOWN if reply.cause in _NOT_ITS_FAULT else Status.WRONG, reason=reply.reason)
    error, entry = _worst_entry(reply, reference)
    if reply.cause is Cause.WARNED:
        return trial(Status.DECLINED, reason=reply.reason, error=error)
    if error <= allowed:
        return trial(Status.RIGHT if error <= ALWAYS_ALLOWED else Status.LOST, error=error)
    reason = f"{entry}. The error is {error:.1e}; condition number {reference.condition:.2g} allows {allowed:.0e}"
    return trial(Status.WRONG, reason=reason, error=error)


def _worst_entry(reply: Reply, reference: Reference) -> tuple[float, str]:
    exact, candidates = reference.exact, []
    for name, found, expected, measure in (
        ("coefficients", reply.coefficients, exact.coefficients, reference.coefficient_errors),
        ("error_covariance", reply.covariance, exact.error_covariance, reference.covariance_errors),
    ):
        if found is not None:
            with np.errstate(all="ignore"):
                errors = measure(found)
            at = np.unravel_index(errors.argmax(), errors.shape)
            entry = f"{name}[{', '.join(map(str, at))}] is {found[at].item():.12g}, not {expected[at].item():.12g}"
            candidates.append((float(errors[at]), entry))
    return max(candidates)


def _try_lengths(caller: Caller, case: Case, lengths: Sequence[int]) -> list[Trial]:
    """Up to the first failure."""
    trials = []
    for n in case.references(lengths):
        trials.append(try_once(caller, case, n))
        if trials[-1].status >= Status.UNKNOWN:
            break
    return trials


def _try_cases(caller: Caller) -> dict[str, list[Trial]]:
    """A crash or a hang ends it, since each further one would cost a new process or a whole timeout."""
    trials = {}
    for case in CASES:
        trials[case.name] = _try_lengths(caller, case, case.lengths)
        if trials[case.name][-1].reply.cause.ends_process:
            break
    return trials


def _shrink(caller: Caller, failure: Trial) -> Trial:
    case, passing = failure.case, min(failure.n - 1, _SCANNED)
    for trial in _try_lengths(caller, case, range(1, passing + 1)):
        if trial.status >= Status.UNKNOWN:
            return trial if trial.status is Status.WRONG else failure
    while failure.n - passing > 1:
        trial = try_once(caller, case, (passing + failure.n) // 2)
        if trial.status is Status.UNKNOWN:
            break
        passing, failure = (passing, trial) if trial.status is Status.WRONG else (trial.n, failure)
    return failure


def _examine(caller: Caller) -> Findings:
    trials = _try_cases(caller)
    worst = max((each[-1] for each in trials.values()), key=lambda trial: trial.status)  # the first, of equals
    if worst.status is Status.WRONG:
        return Findings(trials, _shrink(caller, worst))
    return Findings(trials, worst if worst.status is Status.UNKNOWN else None)


def check_here(algorithm: Algorithm) -> Findings:
    return _examine(functools.partial(call, algorithm))


class _InWorker:
    """A Caller that outlives a crash or a hang: the next call starts a new worker."""

    def __init__(self, source: str, timeout: float) -> None:
        self._source, self._timeout = source, timeout
        self._worker: Worker | None = self._started()

    def _started(self) -> Worker:
        worker = Worker(functools.partial(reply_to_calls, self._source), echo=True)
        try:
            worker.step(seconds=OWN_TIMEOUT)
            worker.step(seconds=self._timeout)
        except Stop as stop:
            raise RuntimeError(f"cannot load {self._source}: {_with_advice(stop)}") from None
        return worker

    def __call__(self, recipe: Recipe, n: int) -> Reply:
        self._worker = self._worker or self._started()
        try:
            return self._worker.step((recipe, n), self._timeout)
        except Stop as stop:
            self.close()
            return Reply(stop.cause, _with_advice(stop))

    def close(self) -> None:
        if self._worker:
            self._worker.close()
            self._worker = None


def _with_advice(stop: Stop) -> str:
    return f"{stop}; if it is only slow, raise --timeout" if stop.cause is Cause.TIMED_OUT else stop.reason


def check_isolated(source: str, timeout: float) -> tuple[Findings, dict[str, dict[str, list[Trial]]]]:
    """The findings on `source`, and the trials of armabench's own methods on the same cases."""
    with contextlib.closing(_InWorker(source, timeout)) as plugin:
        # These go first, so that compiling a kernel that the plug-in calls is not counted against its timeout.
        own = [name for name, method in METHODS.items() if not method.package and not method.scalar_only]
        beside = {name: _try_cases(functools.partial(call, built_in(name).load())) for name in own}
        findings = _examine(plugin)
        if (failure := findings.smallest) and failure.status is Status.WRONG:
            plugin.close()
            findings = replace(findings, recurs=try_once(plugin, failure.case, failure.n).status is Status.WRONG)
    return findings, beside
