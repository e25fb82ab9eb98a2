"""Try an algorithm on all of its problem's hard cases, and find its smallest failure."""

import contextlib
import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..meters.trials import CaseRunner, Grade, ListedCase, Listing, Question, Trial, answer_questions
from ..records.causes import Cause, FaultyProblem, Stop
from ..worker.supervisor import Worker
from ..workloads.named_algorithm import NamedAlgorithm, Suite, cannot_load
from ..workloads.sources import Source
from ..workloads.workload import OWN_TIMEOUT

Caller = Callable[[Question], Trial]
Trials = dict[str, list[Trial]]  # by the case's name

_SCANNED = 70  # shrinking tries every n up to this, and bisects beyond
_LONG_SECONDS = 0.5  # after a call this long, a case that is not exhaustive skips its larger sizes


class CaseWorker:
    """This puts questions to an algorithm in a worker. After a crash, a hang or `close`, the next starts a new one.

    `timeout` is for each call, and `advice` follows the reason of a time-out. The `options` are the Worker's.
    """

    def __init__(self, named: NamedAlgorithm, timeout: float, advice: str = "", **options: Any) -> None:
        self._named, self._timeout, self._advice, self._options = named, timeout, advice, options
        self._worker: Worker | None = None

    def start(self) -> str:
        """Load the algorithm, and return the name of its problem. Raises Stop."""
        self._worker = Worker(functools.partial(answer_questions, self._named), **self._options)
        self._step(None, OWN_TIMEOUT)
        return self._step(None, self._timeout)

    def listing(self) -> Listing:
        """Raises Stop if the algorithm or its problem cannot be loaded."""
        return self._step(None, OWN_TIMEOUT)

    def __call__(self, question: Question) -> Trial:
        """Raises FaultyProblem if the problem's own code fails."""
        try:
            return self._step(question, OWN_TIMEOUT if question.method else self._timeout)
        except Stop as stop:
            if stop.cause is Cause.FAULTY_PROBLEM:
                raise FaultyProblem(stop.reason) from None
            return Trial.unanswered(question, stop)

    def close(self) -> None:
        if self._worker:
            self._worker.close()
            self._worker = None

    def _step(self, message: Question | None, seconds: float) -> Any:
        if self._worker is None:
            self.start()
        assert self._worker
        try:
            return self._worker.step(message, seconds)
        except Stop as stop:
            self.close()
            raise Stop(stop.cause, stop.reason + self._advice) if stop.cause is Cause.TIMED_OUT else stop from None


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
            return 1 if self.smallest.grade is Grade.WRONG else 2
        return 0 if any(trial.is_evidence for trials in self.trials.values() for trial in trials) else 2


def _try_sizes(caller: Caller, case: ListedCase, sizes: Sequence[int], method: str = "") -> list[Trial]:
    """Try these sizes in turn, up to the first failure."""
    trials = []
    for n in sizes:
        start = time.monotonic()
        trials.append(caller(Question(case.name, n, method)))
        is_long = len(trials) > 1 and time.monotonic() - start > _LONG_SECONDS  # a first call may compile
        if trials[-1].grade >= Grade.UNKNOWN or (is_long and not case.is_exhaustive):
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


def shrink(caller: Caller, case: ListedCase, failure: Trial) -> Trial:
    """The failure at the smallest size that can be found."""
    if not case.takes_any_size:
        return failure
    passing = min(failure.n - 1, _SCANNED)
    for trial in _try_sizes(caller, case, range(1, passing + 1)):
        if trial.grade >= Grade.UNKNOWN:
            return trial if trial.grade is Grade.WRONG else failure
    while failure.n - passing > 1:
        trial = caller(Question(case.name, (passing + failure.n) // 2))
        if trial.grade is Grade.UNKNOWN:
            break
        passing, failure = (passing, trial) if trial.grade is Grade.WRONG else (trial.n, failure)
    return failure


def _other_problem(caller: Caller, findings: Findings, suite: Suite) -> str:
    """A built-in problem that the algorithm answers rightly, on a plain case on which it fails its own."""
    others = [name for name in suite.signatures if name != findings.problem]
    for case in findings.cases:
        has_failed = case.name in findings.trials and findings.trials[case.name][-1].grade is Grade.WRONG
        for other in others if has_failed and case.plain_size else ():
            if caller(Question(case.name, case.plain_size or 0, problem=other)).grade is Grade.RIGHT:
                return other
    return ""


def _find_failure(caller: Caller, listing: Listing, suite: Suite) -> Findings:
    if not listing.has_check:
        raise FaultyProblem(
            "the problem has no reference and no check, so there is nothing to hold an answer against. "
            "`armabench run` can still compare two algorithms with each other"
        )
    trials = _try_cases(caller, listing.cases)
    worst = max((each[-1] for each in trials.values()), key=lambda trial: trial.grade)  # the first, of equals
    findings = Findings(listing.problem, listing.cases, trials, worst if worst.grade >= Grade.UNKNOWN else None)
    if worst.grade is not Grade.WRONG:
        return findings
    instead = _other_problem(caller, findings, suite)
    (case,) = (each for each in listing.cases if each.name == worst.case)
    return replace(findings, smallest=shrink(caller, case, worst), answers_instead=instead)


def reproduction(named: NamedAlgorithm, problem: str, case: ListedCase, n: int) -> str:
    """Code that repeats a failure. An algorithm or a problem that was given as an object is a variable of that name."""
    algorithm = ascii(str(named.source)) if isinstance(named.source, Source) else "algorithm"
    option = ""
    if problem in named.suite.problem_names:
        option = "" if problem == named.suite.default_problem else f", problem={problem!r}"
    elif named.problem:
        option = f", problem={str(named.problem)!a}" if isinstance(named.problem, Source) else ", problem=problem"
    importing = "from armabench.testing import assert_correct\n\n"
    if not case.model_code:
        return f"{importing}assert_correct({algorithm}{option})"
    setting_up = f"import armabench as ab\n{importing}model = {case.model_code}\nn = {n}\n"
    return f"{setting_up}assert_correct({algorithm}, model, n{option})"


def check_here(named: NamedAlgorithm) -> Findings:
    """Check it in this process, where a closure and a debugger work."""
    runner = CaseRunner(named)
    return _find_failure(runner, runner.listing(), named.suite)


def check_isolated(named: NamedAlgorithm, suite: Suite, timeout: float) -> tuple[Findings, dict[str, Trials]]:
    """Check it in a worker. Return the findings, and the trials of the built-in methods on the same cases."""
    with contextlib.closing(CaseWorker(named, timeout, "; if it is only slow, raise --timeout", echo=True)) as caller:
        try:
            # These go first, so that compiling a kernel that the plug-in calls is not counted against its timeout.
            if (problem := caller.start()) in suite.problem_names:
                suite.compile_for_check(problem)
            listing = caller.listing()
        except Stop as stop:
            raise cannot_load(named, stop) from None
        beside = {method: _try_cases(caller, listing.cases, method) for method in listing.shown_beside}
        findings = _find_failure(caller, listing, suite)
        if (failure := findings.smallest) and failure.grade is Grade.WRONG:
            caller.close()
            findings = replace(findings, recurs=caller(Question(failure.case, failure.n)).grade is Grade.WRONG)
    return findings, beside
