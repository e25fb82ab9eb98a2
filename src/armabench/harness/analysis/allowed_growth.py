"""How much a cost may grow before it is a regression: the defaults, the rules of --threshold, and what is accepted."""

import copy
import fnmatch
import glob
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..records.comparisons import STATUS, Change, Result, method_of

ACCEPT_REGRESSION, ACCEPT_CHANGE = "Accept-Regression", "Accept-Change"
# In percent.
_DEFAULT_THRESHOLDS = {"instructions": 2.0, "time": 20.0, "memory": 10.0, "leak": 10.0}
# A suggested trailer leaves this much room for the next measurement to differ.
_ROOM = {"instructions": 1.01, "time": 1.15, "memory": 1.05, "leak": 1.05}


class Allowance(NamedTuple):
    pattern: str
    percent: float

    @classmethod
    def parse(cls, text: str) -> "Allowance":
        pattern, _, number = text.rpartition("=")
        try:
            percent = float(number.strip().removesuffix("%"))
        except ValueError:
            percent = math.nan
        if not 0 <= percent < math.inf:
            raise ValueError(f"a threshold is [PATTERN=]PERCENT with a percentage of 0 or more, not {text!r}")
        return cls(pattern.strip() or "*", percent)


class Thresholds:
    """Rules of the form [PATTERN=]PERCENT. The last that matches a method, or "label/quantity", wins."""

    def __init__(self, rules: Sequence[str] = ()) -> None:
        self._rules, self._used = list(map(Allowance.parse, rules)), set[str]()
        self.aliases: dict[str, list[str]] = {}  # other names of a method, which patterns match too
        self.accepted: Sequence[Allowance] = ()  # by commit messages; only `raised` applies them
        self._changes: Sequence[str] = ()  # the patterns of the answers that they accept
        self._is_raised = False

    def accepting(self, rules: Sequence[Allowance], changes: Sequence[str] = ()) -> "Thresholds":
        """The same thresholds, for a comparison whose commits accept these slowdowns and these changed answers."""
        other = copy.copy(self)
        other.accepted, other._changes = rules, changes
        return other

    def accepts_change(self, label: str) -> bool:
        return any(self.matches(pattern, label, STATUS) for pattern in self._changes)

    def raised(self) -> "Thresholds":
        """These thresholds, raised to what is accepted. An acceptance never lowers one."""
        other = copy.copy(self)
        other._is_raised = True
        return other

    def ratio(self, label: str, quantity: str, default: float | None = None) -> float:
        percent = _DEFAULT_THRESHOLDS[quantity] if default is None else default
        for rule in self._matching(self._rules, label, quantity):
            percent = rule.percent
            self._used.add(rule.pattern)
        for rule in self._matching(self.accepted, label, quantity) if self._is_raised else ():
            percent = max(percent, rule.percent)
        return 1 + percent / 100

    def _matching(self, rules: Sequence[Allowance], label: str, quantity: str) -> list[Allowance]:
        return [rule for rule in rules if self.matches(rule.pattern, label, quantity)]

    def matches(self, pattern: str, label: str, quantity: str) -> bool:
        family, method, setting = label.partition("/")[0], method_of(label), label.rpartition("/")[2]
        names = []
        for name in (method, *self.aliases.get(method, ())):
            names += [name, f"{family}/{name}/{setting}", f"{family}/{name}/{setting}/{quantity}"]
        return any(fnmatch.fnmatchcase(name, pattern) for name in names)

    def unused(self) -> list[str]:
        return [f"--threshold {pattern} matched nothing." for pattern, _ in self._rules if pattern not in self._used]


def limited_quantity(row: Change) -> str | None:
    """The quantity whose threshold decides this row, or None if no threshold does."""
    quantity = row.quantity.split()[-1]
    return quantity if quantity in _DEFAULT_THRESHOLDS else None


def trailers_to_accept(changes: Sequence[Change]) -> list[str]:
    """The lines of a commit message that would accept these rows. There are none if nothing accepts one of them."""
    worse = [row for row in changes if row.result is Result.WORSE and not row.quantity.startswith("exponent")]
    if not all(row.passes_at or row.is_changed_answer for row in worse):
        return []
    methods, needed = {method_of(row.benchmark) for row in worse}, dict[str, float]()
    for row in changes:
        method, quantity = method_of(row.benchmark), limited_quantity(row)
        if row.result in (Result.WORSE, Result.UNKNOWN) and row.passes_at and quantity and method in methods:
            # A large rise in memory must not let the cost rise as far.
            pattern = glob.escape(method)
            pattern = f"*/{pattern}/*/{quantity}" if quantity in ("memory", "leak") else pattern
            needed[pattern] = max(needed.get(pattern, 1), row.passes_at * _ROOM[quantity])
    changed = dict.fromkeys(
        method_of(row.benchmark) for row in changes if row.is_changed_answer and not row.result.passes
    )
    return [
        *(f"{ACCEPT_CHANGE}: {glob.escape(method)}" for method in changed),
        *(f"{ACCEPT_REGRESSION}: {pattern}={math.ceil(100 * (ratio - 1))}" for pattern, ratio in needed.items()),
    ]
