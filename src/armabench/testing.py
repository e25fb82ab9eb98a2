"""The checks, for other people's test suites. Each raises AssertionError."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._checks import as_count
from .algorithms.algorithm import Algorithm
from .algorithms.claim import Claim
from .analysis.verdicts import judge
from .meters.replies import call
from .meters.timing import time_curve
from .models.base import Model, as_model
from .problems.hard_cases import Case, Recipe
from .records.causes import Cause, Stop
from .records.curves import Outcome
from .report.findings import conclusion, describe
from .runner.trials import Status, check_here, try_once
from .workloads.contenders import OPENINGS, Contender, for_problem
from .workloads.families import OWN_SETTINGS
from .workloads.workload import Scope, Workload

__all__ = ["assert_correct", "assert_scales"]
_Given = Algorithm | Callable[..., Any] | str


def assert_correct(
    algorithm: _Given, model: Model | None = None, n: int | None = None, problem: str | None = None
) -> None:
    """What `armabench check` tests, in this process; or, given a model and n, that one call.

    `algorithm` is a function, an Algorithm, or text as the command takes it. `problem` is as for --problem. It fails if
    an answer is wrong, and also if nothing could be checked.
    """
    __tracebackhide__ = True
    if (model is None) != (n is None):
        raise ValueError("give both model and n, or neither")
    loaded = _as_algorithm(algorithm, problem)
    if model is None:
        findings = check_here(loaded)
        if findings.exit_status:
            message = conclusion(findings, repr(algorithm) if isinstance(algorithm, str) else "algorithm")
            raise AssertionError(message) from (findings.smallest.reply.exception if findings.smallest else None)
        return
    case = Case(repr(model), Recipe.of(as_model(model)))
    trial = try_once(functools.partial(call, loaded), loaded.problem, case, as_count(n, "n"))
    if trial.status is Status.WRONG:
        raise AssertionError(describe(trial)) from trial.reply.exception
    if trial.status > Status.LOST:
        raise AssertionError(f"Could not tell. {describe(trial)}") from trial.reply.exception
    if trial.status is Status.LOST and trial.allowed == math.inf:
        raise AssertionError(
            f"Could not tell: the error is {trial.error:.1e}, but the matrix is singular to working precision"
        )


def assert_scales(algorithm: _Given, claim: float | str | None = None, problem: str | None = None) -> None:
    """The verdict of `armabench run` by time, in this process, with every answer checked.

    `claim` is a power or text such as "n log n"; by default it is the Algorithm's own. It must be confirmed at
    one of the settings of `quick` or more, and refuted at none.
    """
    __tracebackhide__ = True
    loaded = _as_algorithm(algorithm, problem)
    if claim is None and loaded.claim is None:
        raise ValueError('give a claim, such as "n^2"')
    stated = Claim.parse(loaded.claim if claim is None else claim).stored
    guest, found = _Loaded("algorithm", "algorithm", stated, loaded.problem, algorithm=loaded), []
    for workload in (each for family in OWN_SETTINGS for each in family(Scope(False, "time", (guest,)))):
        if workload.curve.method != guest.name:
            continue
        outcome = _timed_here(workload)
        if judge(workload.curve, outcome)[0] == "refuted":
            outcome.again = _timed_here(workload)
        verdict, reason = judge(workload.curve, outcome) if outcome.points else ("skipped", outcome.reason)
        if verdict == "refuted":
            raise AssertionError(f"The claim is refuted at {workload.curve.setting}: {reason}")
        found.append((verdict, f"{verdict} at {workload.curve.setting}: {reason}"))
    if "confirmed" not in dict(found):
        raise AssertionError(f"Could not tell: {'; '.join(line for _, line in found)}")


def _timed_here(workload: Workload) -> Outcome:
    __tracebackhide__ = True
    try:
        *_, last = time_curve(workload)
    except Stop as stop:
        if stop.cause is not Cause.WRONG:
            raise
        raise AssertionError(f"Wrong answer at {workload.curve.setting}: {stop}") from None
    return last.outcome


@dataclass(frozen=True, kw_only=True)
class _Loaded(Contender):
    algorithm: Algorithm

    def load(self) -> Algorithm:
        return self.algorithm


def _as_algorithm(algorithm: _Given, problem: str | None) -> Algorithm:
    if problem not in (None, *OPENINGS):
        raise ValueError(f"unknown problem {problem!r}; choose from {', '.join(OPENINGS)}")
    try:
        if isinstance(algorithm, str):
            return Contender(algorithm, algorithm, problem=problem).load()
        return for_problem(algorithm if isinstance(algorithm, Algorithm) else Algorithm(algorithm), problem)
    except Stop as stop:
        raise ValueError(stop.reason) from None
