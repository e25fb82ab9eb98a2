"""Try a borrowed algorithm on a side. If it cannot run there, or runs none of that side's code, the side lacks it."""

import contextlib
from dataclasses import replace
from pathlib import Path

from ...meters.trials import Question
from ...records.causes import Cause, FaultyProblem, Stop
from ...workloads.named_algorithm import NamedAlgorithm
from ..building.installation import Installation
from ..case_worker import CaseWorker, Interpreter
from ..loading import load_log
from .evidence import Evidence

_ENOUGH_ANSWERS = 3  # one case may be so trivial that an adapter answers it itself
_FIRST_GATED_SIZE = 16  # a routine need not take smaller inputs than the gate gives it
_MISFITS = (Cause.RAISED, Cause.UNABLE, Cause.ABSENT, Cause.FAULTY_PROBLEM)  # as from a function that is not there yet


def why_absent(named: NamedAlgorithm, side: Installation, python: Interpreter, log: Path, has_own_code: bool) -> str:
    """The reason why this side has no such algorithm, or "" if it has. `has_own_code` spares the proof of that."""
    logged = replace(python, variables={**python.variables, load_log.LOG: str(log)})
    with contextlib.closing(CaseWorker(named, named.timeout, logged)) as worker:
        try:
            has_answered = _has_answered(worker)
        except Stop as stop:
            return f"the working tree's file cannot run there: {stop}" if stop.cause in _MISFITS else ""
        except FaultyProblem as fault:
            return f"the working tree's file cannot run there: {fault}"
    if has_answered and not (has_own_code or Evidence(side, log).own.keys() - side.borrowed):
        return "the working tree's file runs none of that revision's code"
    return ""


def _has_answered(worker: CaseWorker) -> bool:
    """Make a few small calls. Raises Stop if one fails and none is answered."""
    answers, failures = 0, []
    for case in sorted(worker.listing().cases, key=lambda case: case.plain_size is None):
        usual = (n for n in case.sizes if case.is_ordinary and n >= _FIRST_GATED_SIZE)
        trial = worker(Question(case.name, case.plain_size or next(usual, case.sizes[0])))
        answers += trial.cause in (Cause.NONE, Cause.WRONG)
        if trial.cause.is_failure:
            failures.append(Stop(trial.cause, f"at n = {trial.n}, {trial.reason}" if trial.n else trial.reason))
        if answers + len(failures) >= _ENOUGH_ANSWERS or trial.cause.ends_process:
            break
    if failures and not answers:
        raise failures[0]
    return answers > 0
