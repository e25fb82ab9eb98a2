"""Try an algorithm on all of its problem's hard cases, and find its smallest failure."""

import contextlib
import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..meters.trials import CaseRunner, ListedCase, Listing, Question, Status, Trial, answer_questions
from ..records.causes import Cause, FaultyProblem, Stop
from ..worker.supervisor import Worker
from ..workloads.catalogue import Catalogue
from ..workloads.named_algorithm import NamedAlgorithm, cannot_load
from ..workloads.suite import Suite
from ..workloads.workload import OWN_TIMEOUT

Caller = Callable[[Question], Trial]
Trials = dict[str, list[Trial]]  # by the case's name

_SCANNED = 70  # shrinking tries every n up to this, and bisects beyond
_LONG_SECONDS = 0.5  # after a call this long, a case that is not exhaustive skips its larger sizes


@dataclass(frozen=True)
class Findings:
    problem: str
    cases: list[ListedCase]
    trials: Trials  # of all the cases, but for those after a crash or a hang
    smallest: Trial | None  # the failure to report
    recurs: bool = True  # whether that failure comes back in a new process
    answers_instead: str = ""  # another problem, for which it is right where it fails this one

    @property
    def exit_status(self) -> int:
        if self.smallest:
            return 1 if self.smallest.status is Status.WRONG else 2
        return 0 if any(trial.is_evidence for trials in self.trials.values() for trial in trials) else 2


def _try_sizes(caller: Caller, case: ListedCase, sizes: Sequence[int], method: str = "") -> list[Trial]:
    """Try these sizes in turn, up to the first failure."""
    trials = []
    for n in sizes:
        start = time.monotonic()
        trials.append(caller(Question(case.name, n, method)))
        is_long = len(trials) > 1 and time.monotonic() - start > _LONG_SECONDS  # a first call may compile
        if trials[-1].status >= Status.UNKNOWN or (is_long and not case.is_exhaustive):
            break
    return trials


def _try_cases(caller: Caller, cases: list[ListedCase], method: str = "") -> Trials:
    """A crash or a hang ends it, since each further one would cost a new process or a whole timeout."""
    trials = {}
    for case in cases:
        trials[case.name] = _try_sizes(caller, case, case.sizes, method)
        if trials[case.name][-1].cause.ends_process:
            break
    return trials


def _shrink(caller: Caller, case: ListedCase, failure: Trial) -> Trial:
    passing = min(failure.n - 1, _SCANNED)
    for trial in _try_sizes(caller, case, range(1, passing + 1)):
        if trial.status >= Status.UNKNOWN:
            return trial if trial.status is Status.WRONG else failure
    while failure.n - passing > 1:
        trial = caller(Question(case.name, (passing + failure.n) // 2))
        if trial.status is Status.UNKNOWN:
            break
        passing, failure = (passing, trial) if trial.status is Status.WRONG else (trial.n, failure)
    return failure


def _other_problem(caller: Caller, findings: Findings, catalogue: Catalogue) -> str:
    """A built-in problem that the algorithm answers rightly, on a plain case on which it fails its own."""
    others = [name for name in catalogue.open_problems if name != findings.problem]
    for case in findings.cases:
        has_failed = case.name in findings.trials and findings.trials[case.name][-1].status is Status.WRONG
        for other in others if has_failed and case.plain_size else ():
            if caller(Question(case.name, case.plain_size or 0, problem=other)).status is Status.RIGHT:
                return other
    return ""


def _find_failure(caller: Caller, listing: Listing, catalogue: Catalogue) -> Findings:
    trials = _try_cases(caller, listing.cases)
    worst = max((each[-1] for each in trials.values()), key=lambda trial: trial.status)  # the first, of equals
    findings = Findings(listing.problem, listing.cases, trials, worst if worst.status >= Status.UNKNOWN else None)
    if worst.status is not Status.WRONG:
        return findings
    instead = _other_problem(caller, findings, catalogue)
    (case,) = (each for each in listing.cases if each.name == worst.case)
    return replace(
        findings, smallest=_shrink(caller, case, worst) if case.takes_any_size else worst, answers_instead=instead
    )


def check_here(named: NamedAlgorithm) -> Findings:
    """Check it in this process, where a closure and a debugger work."""
    runner = CaseRunner(named)
    return _find_failure(runner, runner.listing(), named.catalogue)


class _InWorker:
    """A Caller that outlives a crash or a hang: the next call starts a new worker."""

    def __init__(self, named: NamedAlgorithm, timeout: float) -> None:
        self._named, self._timeout = named, timeout
        self._worker: Worker | None = self._started()

    def _started(self) -> Worker:
        worker = Worker(functools.partial(answer_questions, self._named), echo=True)
        try:
            worker.step(seconds=OWN_TIMEOUT)
            self.problem = worker.step(seconds=self._timeout)
        except Stop as stop:
            raise cannot_load(self._named, _with_advice(stop)) from None
        return worker

    def _step(self, message: Question | None, seconds: float) -> Any:
        self._worker = self._worker or self._started()
        try:
            return self._worker.step(message, seconds)
        except Stop:
            self.close()
            raise

    def listing(self) -> Listing:
        try:
            return self._step(None, OWN_TIMEOUT)
        except Stop as stop:
            raise cannot_load(self._named, stop) from None

    def __call__(self, question: Question) -> Trial:
        try:
            return self._step(question, OWN_TIMEOUT if question.method else self._timeout)
        except Stop as stop:
            if stop.cause is Cause.FAULTY_PROBLEM:
                raise FaultyProblem(stop.reason) from None
            return Trial.unanswered(question, _with_advice(stop))

    def close(self) -> None:
        if self._worker:
            self._worker.close()
            self._worker = None


def _with_advice(stop: Stop) -> Stop:
    return Stop(stop.cause, f"{stop}; if it is only slow, raise --timeout") if stop.cause is Cause.TIMED_OUT else stop


def check_isolated(named: NamedAlgorithm, suite: Suite, timeout: float) -> tuple[Findings, dict[str, Trials]]:
    """Check it in a worker. Return the findings, and the trials of the built-in methods on the same cases."""
    with contextlib.closing(_InWorker(named, timeout)) as caller:
        # These go first, so that compiling a kernel that the plug-in calls is not counted against its timeout.
        if caller.problem in suite.problems:
            suite.compile_for_check(caller.problem)
        listing = caller.listing()
        beside = {method: _try_cases(caller, listing.cases, method) for method in listing.shown_beside}
        findings = _find_failure(caller, listing, suite)
        if (failure := findings.smallest) and failure.status is Status.WRONG:
            caller.close()
            findings = replace(findings, recurs=caller(Question(failure.case, failure.n)).status is Status.WRONG)
    return findings, beside
