"""The findings of `check`, as text."""

import math
from collections import Counter

from ..meters.trials import Grade, Trial
from ..runner.checking import Findings, Trials, reproduction
from ..workloads.named_algorithm import NamedAlgorithm
from .tables import printable, span, text_table

_WORDS = {
    Grade.RIGHT: "right",
    Grade.LOST_DIGITS: "lost digits",
    Grade.DECLINED: "declined",
    Grade.UNKNOWN: "no answer",
    Grade.WRONG: "WRONG",
}
_KEY = "Correct digits, at each case's worst n. -: no answer; *: declined or warned for some n; !: wrong."


def digits_table(findings: Findings, beside: dict[str, Trials]) -> str:
    rows = []
    for case in findings.cases:
        own = findings.trials.get(case.name)
        digits = (_digits(trials.get(case.name, [])) for trials in (findings.trials, *beside.values()))
        name = case.name if case.is_exhaustive or not own else f"{case.name}, n = {span(own[0].n, own[-1].n)}"
        rows.append((name, *case.columns.values(), _WORDS[_grade(own)] if own else "not run", *digits))
    return f"{text_table(('case', *findings.cases[0].columns, 'result', 'yours', *beside), rows)}\n{_KEY}"


def conclusion(findings: Findings, named: NamedAlgorithm) -> str:
    """Whether it passed; and if not, its smallest failure, with code that repeats it."""
    counts, total = Counter(map(_grade, findings.trials.values())), len(findings.cases)
    tally = [f"{counts[grade]} {word.lower()}" for grade, word in _WORDS.items() if counts[grade]]
    if missing := total - len(findings.trials):
        tally.append(f"{missing} not run")
    verdict = ("Passed", "Failed", "Could not tell")[findings.exit_status]
    lines = [f"{verdict}. Of {total} {'case' if total == 1 else 'cases'}: {', '.join(tally)}.", *_declined(findings)]
    if failure := findings.smallest:
        lines += ["", printable(failure)]
        if instead := findings.answers_instead:
            lines.append(f"It looks like {named.suite.signatures[instead]}. If so, give --problem {instead}.")
        if not findings.recurs:
            lines.append("That call passes alone in a new process: the failure depends on earlier calls, or on chance.")
        if failure.cause.ends_process:
            lines.append("Do not keep the code below as a test. This failure would end or hang the whole test run.")
        (case,) = (each for each in findings.cases if each.name == failure.case)
        lines += ["", "To repeat it:", "", reproduction(named, findings.problem, case, failure.n)]
    elif findings.exit_status:
        lines.append("It answered no case that would tell a right algorithm from a wrong one.")
    return "\n".join(lines)


def _declined(findings: Findings) -> list[str]:
    reasons = Counter(
        next(trial.reason for trial in trials if trial.grade is Grade.DECLINED)
        for trials in findings.trials.values()
        if _grade(trials) is Grade.DECLINED
    )
    return [printable(f"  declined {count}: {reason}"[:200]) for reason, count in reasons.most_common(5)]


def _grade(trials: list[Trial]) -> Grade:
    return max(trial.grade for trial in trials)


def _digits(trials: list[Trial]) -> str:
    errors = [trial.error for trial in trials if trial.error is not None]
    if trials and _grade(trials) is Grade.WRONG:
        return "!" if trials[-1].error is None else f"{_count(trials[-1].error)}!"
    return f"{_count(max(errors))}{'*' * (_grade(trials) >= Grade.DECLINED)}" if errors else "-"


def _count(error: float) -> int:
    return math.floor(-math.log10(min(max(error, 1e-16), 1)))
