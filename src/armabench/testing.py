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
from .meters.checking import WrongAnswer
from .meters.timing import measure_time
from .models.base import Model, as_model
from .report.check import conclusion, describe
from .runner.check import Status, allowed_error, check_here, try_once
from .runner.check_call import call
from .workloads.contenders import Contender
from .workloads.hard_cases import Case, Recipe
from .workloads.scaling import scaling
from .workloads.workload import Scope

__all__ = ["assert_correct", "assert_scales"]


def assert_correct(
    algorithm: Algorithm | Callable[[Model, int], Any] | str, model: Model | None = None, n: int | None = None
) -> None:
    """What `armabench check` tests, in this process; or, given a model and n, that one call.

    `algorithm` is a function of (model, n), an Algorithm, or text as the command takes it. It fails if an answer is
    wrong, and also if nothing could be checked.
    """
    __tracebackhide__ = True
    if (model is None) != (n is None):
        raise ValueError("give both model and n, or neither")
    loaded = _as_algorithm(algorithm)
    if model is None:
        findings = check_here(loaded)
        if findings.exit_status:
            message = conclusion(findings, repr(algorithm) if isinstance(algorithm, str) else "algorithm")
            raise AssertionError(message) from (findings.smallest.reply.cause if findings.smallest else None)
        return
    case = Case(repr(model), Recipe.of(as_model(model)))
    trial = try_once(functools.partial(call, loaded), case, as_count(n, "n"))
    if trial.status is Status.WRONG:
        raise AssertionError(describe(trial)) from trial.reply.cause
    if trial.status > Status.LOST:
        raise AssertionError(f"Could not tell. {describe(trial)}") from trial.reply.cause
    if trial.status is Status.LOST and allowed_error(trial.reference) == math.inf:
        raise AssertionError(
            f"Could not tell: the error is {trial.error:.1e}, but the matrix is singular to working precision"
        )


def assert_scales(algorithm: Algorithm | Callable[[Model, int], Any] | str, claim: float | str | None = None) -> None:
    """The verdict of `armabench run` by time, in this process, with every answer checked.

    `claim` is a power or text such as "n log n"; by default it is the Algorithm's own. It must be confirmed at
    one of the three settings of `quick` or more, and refuted at none.
    """
    __tracebackhide__ = True
    loaded = _as_algorithm(algorithm)
    if claim is None and loaded.claim is None:
        raise ValueError('give a claim, such as "n^2"')
    guest = _Loaded("algorithm", "", Claim.parse(loaded.claim if claim is None else claim).stored, loaded)
    found = []
    for workload in scaling(Scope(False, "time", (guest,))):
        if workload.curve.method != guest.name:
            continue
        try:
            outcome = measure_time(workload)
        except WrongAnswer as wrong:
            raise AssertionError(f"Wrong answer at {workload.curve.setting}: {wrong}") from None
        verdict, reason = judge(workload.curve, outcome) if outcome.points else ("skipped", outcome.reason)
        if verdict == "refuted":
            raise AssertionError(f"The claim is refuted at {workload.curve.setting}: {reason}")
        found.append((verdict, f"{verdict} at {workload.curve.setting}: {reason}"))
    if "confirmed" not in dict(found):
        raise AssertionError(f"Could not tell: {'; '.join(line for _, line in found)}")


@dataclass(frozen=True)
class _Loaded(Contender):
    algorithm: Algorithm

    def load(self) -> Algorithm:
        return self.algorithm


def _as_algorithm(algorithm: Algorithm | Callable[[Model, int], Any] | str) -> Algorithm:
    if isinstance(algorithm, str):
        return Contender(algorithm, algorithm, None).load()
    return algorithm if isinstance(algorithm, Algorithm) else Algorithm(algorithm)
