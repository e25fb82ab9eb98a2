"""How much a cost may grow before it is a regression: the defaults, and the rules of --threshold."""

import fnmatch
import math
from collections.abc import Sequence
from dataclasses import replace

from ..records.curves import Curve

# In percent.
_DEFAULT_THRESHOLDS = {"instructions": 2.0, "time": 20.0, "memory": 10.0, "leak": 10.0}


class Thresholds:
    """Rules of the form [PATTERN=]PERCENT. The last that matches a method, or "label/quantity", wins."""

    def __init__(self, rules: Sequence[str] = ()) -> None:
        self._rules, self._used = [], set[str]()
        self.aliases: dict[str, list[str]] = {}  # other names of a method, which patterns match too
        for rule in rules:
            pattern, _, number = rule.rpartition("=")
            try:
                percent = float(number.removesuffix("%"))
            except ValueError:
                percent = math.nan
            if not 0 <= percent < math.inf:
                raise ValueError(f"--threshold takes [PATTERN=]PERCENT with a percentage of 0 or more, not {rule!r}")
            self._rules.append((pattern or "*", percent))

    def ratio(self, curve: Curve, quantity: str, default: float | None = None) -> float:
        percent = _DEFAULT_THRESHOLDS[quantity] if default is None else default
        curves = [replace(curve, method=name) for name in (curve.method, *self.aliases.get(curve.method, ()))]
        names = [name for each in curves for name in (each.method, each.label, f"{each.label}/{quantity}")]
        for pattern, value in self._rules:
            if any(fnmatch.fnmatchcase(name, pattern) for name in names):
                percent = value
                self._used.add(pattern)
        return 1 + percent / 100

    def unused(self) -> list[str]:
        return [f"--threshold {pattern} matched nothing." for pattern, _ in self._rules if pattern not in self._used]
