"""The checks, for other people's test suites. Each raises AssertionError; or ValueError, for a faulty problem."""

import math
import warnings
from typing import TYPE_CHECKING

from ._checks import as_count
from .harness.analysis.memory_bounds import judge_memory
from .harness.analysis.verdicts import judgement
from .harness.meters.trials import CaseRunner, Grade, Question
from .harness.problems.problem import Problem
from .harness.records.causes import Cause, FaultyProblem
from .harness.report.findings import conclusion
from .harness.report.tables import printable
from .harness.runner.checking import check_here
from .harness.workloads.request import Request, workloads_of
from .harness.workloads.sources import process_restored
from .harness.workloads.workload import Workload
from .measurement import Given, measure_here, named_algorithm, with_claims
from .suite.arma_suite import SUITE

if TYPE_CHECKING:
    from .models.base import Model

__all__ = ["assert_correct", "assert_scales"]
_NAME = "algorithm"
_CALLER = 4  # the stack level of a test, above `_verdicts`, `assert_scales` and its decorator


@process_restored()
def assert_correct(
    algorithm: Given, model: "Model | None" = None, n: int | None = None, problem: str | Problem | None = None
) -> None:
    """Test what `armabench check` does, in this process; or, given a model and n, that one call.

    `algorithm` is a function, an Algorithm, or text as the command takes it. `problem` is a Problem, or text as
    --problem takes it. It fails if an answer is wrong, and also if nothing could be checked.
    """
    __tracebackhide__ = True
    if (model is None) != (n is None):
        raise ValueError("give both model and n, or neither")
    named = named_algorithm(_NAME, algorithm, problem)
    if model is None:
        findings = check_here(named)
        if findings.exit_status:
            cause = findings.smallest.exception if findings.smallest else None
            raise AssertionError(conclusion(findings, named)) from cause
        return
    _, found, built_in = named.load()
    if not built_in:
        raise ValueError("model and n are for the built-in problems; give a Problem's own inputs as its `cases`")
    from .models.base import as_model
    from .suite.problems.exact_cases import case_on

    case, n = case_on(found, as_model(model)), as_count(n, "n")
    case.inputs(n)  # which raises TooLarge past the limits of exact answers
    trial = CaseRunner(named, {repr(model): case})(Question(repr(model), n))
    if trial.grade is Grade.WRONG:
        raise AssertionError(printable(trial)) from trial.exception
    if trial.grade > Grade.LOST_DIGITS:
        raise AssertionError(f"Could not tell. {printable(trial)}") from trial.exception
    if trial.grade is Grade.LOST_DIGITS and trial.allowed == math.inf:
        raise AssertionError(
            f"Could not tell: the error is {trial.error:.1e}, but the matrix is singular to working precision"
        )


@process_restored()
def assert_scales(
    algorithm: Given,
    claim: float | str | None = None,
    problem: str | Problem | None = None,
    memory_claim: float | str | None = None,
) -> None:
    """Give the verdicts of `armabench run`, by time or, in doubt, by counts. It warns of unchecked answers.

    `claim` is a power or text such as "n log n" or "n^2 d^3". `memory_claim` is an upper bound in the same form. By
    default they are the Algorithm's own. Along each of its letters, a claim must be confirmed at one setting or more,
    and refuted at none.
    """
    __tracebackhide__ = True
    named = with_claims(named_algorithm(_NAME, algorithm, problem), claim, memory_claim)
    if named.claim is None and named.memory_claim is None:
        raise ValueError('give a claim, such as "n^2"')
    verdicts: dict[tuple[str, str], list[tuple[str, str]]] = {}  # by claim and letter
    request = Request(methods=[_NAME], plugins={_NAME: named}, measures_memory=named.memory_claim is not None)
    for workload in workloads_of(request, SUITE):
        for kind, verdict in _verdicts(workload).items():
            verdicts.setdefault((kind, workload.curve.axis), []).append(verdict)
    for along_one_letter in verdicts.values():
        if not any(verdict == "confirmed" for verdict, _ in along_one_letter):
            raise AssertionError(f"Could not tell: {'; '.join(line for _, line in along_one_letter)}")


def _verdicts(workload: Workload) -> dict[str, tuple[str, str]]:
    """Measure a curve, and return each claim's verdict with a line that explains it. Bad news is raised at once."""
    __tracebackhide__ = True
    curve, (outcome,) = workload.curve, measure_here([workload])
    place = f"at {curve.setting}" if curve.setting else f"on {curve.problem}"
    if curve.is_sweep:
        place = f"along {curve.axis} {place}"
    if outcome.cause is Cause.FAULTY_PROBLEM:
        raise FaultyProblem(outcome.reason)
    if outcome.status == "wrong":
        raise AssertionError(f"Wrong answer {place}: {outcome.reason}")
    if outcome.status == "failed":
        raise AssertionError(f"It failed {place}: {outcome.reason}")
    if unchecked := outcome.unchecked(curve.axis):
        warnings.warn(f"{place}, {unchecked}", stacklevel=_CALLER)
    verdicts = {}
    for kind, claim, rule in (
        ("claim", curve.claim, judgement),
        ("memory claim", workload.memory_claim, judge_memory),
    ):
        if claim is not None:
            verdict, reason = rule(curve, outcome)[:2] if outcome.points else ("skipped", outcome.reason)
            if verdict == "refuted":
                raise AssertionError(f"The {kind} is refuted {place}: {reason}")
            verdicts[kind] = verdict, f"{verdict} {place}: {reason}"
    if outcome.points and workload.memory_claim is not None and outcome.memory_meter.caveat:
        warnings.warn(f"{place}, the verdict on memory rests on {outcome.memory_meter.caveat}", stacklevel=_CALLER)
    return verdicts
