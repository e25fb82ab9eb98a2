"""The findings of `check`, as text."""

import math
from collections import Counter

from ..problems.hard_cases import CASES
from ..runner.trials import Findings, Status, Trial, condition
from ..workloads.contenders import OPENINGS
from .tables import printable, text_table

_WORDS = {
    Status.RIGHT: "right",
    Status.LOST: "lost digits",
    Status.DECLINED: "declined",
    Status.UNKNOWN: "no answer",
    Status.WRONG: "WRONG",
}
_KEY = "Correct digits, at each case's worst n. -: no answer; *: declined or warned for some n; !: wrong."


def digits_table(findings: Findings, beside: dict[str, dict[str, list[Trial]]]) -> str:
    rows = [
        (
            case.name,
            f"1e{math.log10(max(condition(findings.problem, case, n) for n in case.lengths)):.0f}",
            _WORDS[_status(findings.trials[case.name])] if case.name in findings.trials else "not run",
            *(_digits(trials.get(case.name, [])) for trials in (findings.trials, *beside.values())),
        )
        for case in CASES
    ]
    return f"{text_table(('case', 'cond', 'result', 'yours', *beside), rows)}\n{_KEY}"


def conclusion(findings: Findings, algorithm: str) -> str:
    """`algorithm` is the Python expression that stands for it in the code to paste."""
    counts = Counter(map(_status, findings.trials.values()))
    tally = [f"{counts[status]} {word.lower()}" for status, word in _WORDS.items() if counts[status]]
    if missing := len(CASES) - len(findings.trials):
        tally.append(f"{missing} not run")
    verdict = ("Passed", "Failed", "Could not tell")[findings.exit_status]
    lines = [f"{verdict}. Of {len(CASES)} cases: {', '.join(tally)}.", *_declined(findings)]
    if failure := findings.smallest:
        lines += ["", describe(failure)]
        if instead := findings.answers_instead:
            lines.append(f"It looks like {OPENINGS[instead].form}. If so, give --problem {instead}.")
        if not findings.recurs:
            lines.append("That call passes alone in a new process: the failure depends on earlier calls, or on chance.")
        lines += ["", "To repeat it:", "", _code(failure, algorithm)]
    elif findings.exit_status:
        lines.append("It answered no case that would tell a right algorithm from a wrong one.")
    return "\n".join(lines)


def describe(trial: Trial) -> str:
    return printable(f"{trial.case.name}, n = {trial.n}: {trial.reason}")


def _declined(findings: Findings) -> list[str]:
    reasons = Counter(
        next(trial.reason for trial in trials if trial.status is Status.DECLINED)
        for trials in findings.trials.values()
        if _status(trials) is Status.DECLINED
    )
    return [printable(f"  declined {count}: {reason}"[:200]) for reason, count in reasons.most_common(5)]


def _code(trial: Trial, algorithm: str) -> str:
    problem = f", problem={trial.problem!r}" * (trial.problem != "predictor")
    return (
        "import armabench as ab\nfrom armabench.testing import assert_correct\n\n"
        f"model = {trial.case.recipe.code()}\nn = {trial.n}\nassert_correct({algorithm}, model, n{problem})"
    )


def _status(trials: list[Trial]) -> Status:
    return max(trial.status for trial in trials)


def _digits(trials: list[Trial]) -> str:
    errors = [trial.error for trial in trials if trial.error is not None]
    if trials and _status(trials) is Status.WRONG:
        return "!" if trials[-1].error is None else f"{_count(trials[-1].error)}!"
    return f"{_count(max(errors))}{'*' * (_status(trials) >= Status.DECLINED)}" if errors else "-"


def _count(error: float) -> int:
    return math.floor(-math.log10(min(max(error, 1e-16), 1)))
