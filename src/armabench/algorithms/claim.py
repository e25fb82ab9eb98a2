"""How a cost is claimed to grow: a power of n, times a power of its logarithm."""

import math
import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_POWER = rf"(?:\^(?:{_NUMBER}|\({_NUMBER}(?:/{_NUMBER})?\)))?"
_LOG = r"(?:log|ln|lg)"
_FACTOR = re.compile(
    rf"\*?(?:n(?P<n>{_POWER})|(?P<root>sqrt(?:n|\(n\)))"
    rf"|{_LOG}(?P<log>{_POWER})n|{_LOG}(?P<before>{_POWER})\(n\)(?P<after>{_POWER})|\({_LOG}n\)(?P<outer>{_POWER}))"
)
_SUPERSCRIPTS = str.maketrans({"²": "^2", "³": "^3", "{": "(", "}": ")"})


@dataclass(frozen=True)
class Claim:
    power: float
    logs: float = 0

    @classmethod
    def parse(cls, stated: Any) -> "Claim":
        """From a power, or from text such as "O(n log^2 n)". The text is never evaluated."""
        claim = None
        if isinstance(stated, numbers.Real):
            claim = cls(float(stated))
        elif isinstance(stated, str):
            try:
                claim = cls(float(stated))
            except ValueError:
                claim = _from_text(stated)
        if claim is None or not (0 < claim.power < math.inf and claim.logs < math.inf):
            raise ValueError(
                f"a claim is a positive power of n, as in 2, 'n^1.5', 'n log n' or 'O(n log^2 n)', not {stated!r}"
            )
        return claim

    @property
    def stored(self) -> float | str:
        """As a result file holds it."""
        return self.text() if self.logs else self.power

    def text(self, axis: str = "n") -> str:
        if not self.power:
            return f"independent of {axis}"
        power, logs = ("" if value == 1 else f"^{value:.10g}" for value in (self.power, self.logs))
        return f"{axis}{power}" + (f" log{logs} {axis}" if self.logs else "")

    def logarithm(self, xs: Any) -> Array:
        """Of the claimed cost, up to a constant."""
        logs = np.log(np.asarray(xs, float))
        return self.power * logs + self.logs * np.log(np.maximum(logs, 0.5))


def _from_text(stated: str) -> Claim | None:
    text = "".join(stated.lower().translate(_SUPERSCRIPTS).replace("**", "^").split())
    if whole := re.fullmatch(r"(?:o|theta|θ)\((.*)\)", text):
        text = whole[1]
    power = logs = 0.0
    while text:
        if not (factor := _FACTOR.match(text)):
            return None
        values = [_value(each) for each in factor.groupdict().values() if each is not None and not factor["root"]]
        if factor["root"] or factor["n"] is not None:
            power += values[0] if values else 0.5
        else:
            logs += math.prod(values)
        text = text[factor.end() :]
    return Claim(power, logs)


def _value(power: str) -> float:
    top, _, bottom = power.strip("^()").partition("/")
    return float(top or 1) / (float(bottom or 1) or math.nan)
