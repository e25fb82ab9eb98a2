"""A server's tasks on hard cases. Each size of a case is a curve of one point, so a comparison treats both alike."""

import contextlib
import itertools
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..._files import write_atomically
from ..meters.answer_checks import answer_path
from ..meters.trials import ListedCase, Listing, Question, Status, Trial
from ..problems.answer_comparison import difference
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.curves import CASES, Curve, Outcome, Point
from ..workloads.named_algorithm import NamedAlgorithm, Suite
from ..workloads.request import Request
from .checking import CaseWorker, shrink


def plan(suite: Suite, request: Request) -> list[Curve]:
    """The hard cases of the request's methods. A method that cannot list them gets one curve, with no size."""
    curves = []
    for named in filter(None, (_algorithm(suite, request, method) for method in request.methods)):
        curve = Curve(CASES, named.name, "", CASES, (), problem="all")
        with _worker(named, request) as worker:
            try:
                cases = [case for case in _listing(worker).cases if not case.is_ordinary]
                curves += [replace(curve, values=(n,), problem=case.name) for case in cases for n in case.sizes]
            except Stop as stop:
                curves += [] if stop.cause is Cause.ABSENT else [curve]
    return curves


def measure(suite: Suite, request: Request, curves: Sequence[Curve]) -> Iterator[Outcome | None]:
    """Try the cases of each method in a new process."""
    for method, own in itertools.groupby(curves, lambda curve: curve.method):
        if not (named := _algorithm(suite, request, method)):
            yield from (None for _ in own)
            continue
        with _worker(named, request) as worker:
            try:
                listing = _listing(worker)
            except Stop as stop:  # if that is this side's fault, its curves say so
                cause = Cause.ABSENT if stop.cause is Cause.ABSENT else Cause.UNMEASURED
                yield from (Outcome(cause, f"its cases cannot be tried: {stop}") for _ in own)
                continue
            yield from _try_each(worker, listing, list(own), Path(request.answers))


def shrunk(suite: Suite, request: Request, method: str, case: str, n: int) -> tuple[int, str, str, ListedCase] | None:
    """A wrong case's smallest failing size, the reason there, its problem's name and the case; or None if it passes."""
    named = _algorithm(suite, request, method)
    assert named
    with _worker(named, request) as worker:
        listing, failure = _listing(worker), worker(Question(case, n))
        (listed,) = (each for each in listing.cases if each.name == case)
        if failure.status is not Status.WRONG:
            return None
        failure = shrink(worker, listed, failure)
    return failure.n, failure.reason, listing.problem, listed


def _algorithm(suite: Suite, request: Request, method: str) -> NamedAlgorithm | None:
    """A plug-in; or a built-in method, on the first of its problems that has hard cases."""
    if method in request.plugins:
        return request.plugins[method]
    problems = (each for each in map(suite.built_in, suite.problem_names) if each.problem.cases)
    return next((NamedAlgorithm(suite, method, problem=p.name) for p in problems if method in p.algorithms), None)


def _worker(named: NamedAlgorithm, request: Request) -> contextlib.closing[CaseWorker]:
    if request.preloads:
        with contextlib.suppress(Exception):  # the worker will report the failure
            named.load()
    return contextlib.closing(CaseWorker(named, named.timeout, fork=True))


def _listing(worker: CaseWorker) -> Listing:
    """A failure may be a passing one, so it gets a second try."""
    with contextlib.suppress(Stop):
        return worker.listing()
    return worker.listing()


def _try_each(worker: CaseWorker, listing: Listing, curves: list[Curve], answers: Path) -> Iterator[Outcome | None]:
    """A crash counts for the larger sizes of its case too. A hang ends all trials, since each could cost a time-out."""
    known = {(case.name, (n,)) for case in listing.cases for n in case.sizes}
    last, last_case = Outcome(), ""
    for curve in curves:
        if (curve.problem, curve.values) not in known:
            yield None
        elif last.cause.ends_process and curve.problem == last_case:
            yield last
        elif last.cause is Cause.TIMED_OUT:
            yield Outcome(Cause.UNMEASURED, "it was not tried, since an earlier case hangs")
        else:
            try:
                trial = worker(Question(curve.problem, int(curve.values[0])))
                last = _as_outcome(trial, listing, answer_path(answers, curve, trial.n))
            except FaultyProblem as fault:
                last = Outcome(Cause.FAULTY_PROBLEM, str(fault))
            last_case = curve.problem
            yield last


def _as_outcome(trial: Trial, listing: Listing, path: Path) -> Outcome:
    """An answer that nothing checks is kept in `path`, for the other side's and for this side's later ones."""
    if trial.status > Status.LOST_DIGITS:
        return Outcome(Cause.WRONG if trial.cause is Cause.NONE else trial.cause, trial.reason)
    if listing.has_check:
        return Outcome(points=[Point(trial.n)])
    if not path.exists():
        write_atomically(path, pickle.dumps(trial.answer))
    elif (gap := difference(trial.answer, pickle.loads(path.read_bytes()))).error > listing.tolerance:
        return Outcome(Cause.WRONG, f"{gap.text} as it was in another process")
    inputs = {str(trial.n): trial.inputs}
    return Outcome(points=[Point(trial.n)], tolerance=listing.tolerance, has_check=False, inputs=inputs)
