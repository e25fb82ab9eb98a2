"""A claim says how a cost grows: as powers of n, of its logarithm and of other letters, or exponentially."""

import contextlib
import math
import numbers
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._checks import Array

_LOGARITHMS = ("log", "ln", "lg")
_FUNCTIONS = (*_LOGARITHMS, "sqrt")
_SYNONYMS = str.maketrans({"²": "^2", "³": "^3", "{": "(", "}": ")", "·": "*"})
_NUMBER = r"\d+\.?\d*|\.\d+"
_BOUNDED = r"(?i)(?:o|theta|θ)\s*\(\s*1\s*\)|bounded|constant"
_LONGEST_TEXT = 200
_LETTER, _LOGARITHM, _EXPONENTIAL = range(3)  # the kinds of factor: n, log n and e^n
_Powers = dict[tuple[str, int], float]  # by the letter, and by the kind of factor


@dataclass(frozen=True)
class Claim:
    power: float
    logs: float = 0
    others: tuple[tuple[str, "Claim"], ...] = ()  # each further letter, with the growth along it
    base: float = 1  # the factor by which the cost grows when n goes up by 1

    @classmethod
    def parse(cls, stated: Any) -> "Claim":
        """Read a user's claim, which is a power of n or text such as "O(n log^2 n)". The text is never evaluated."""
        claim = cls.read(stated)
        if claim.is_constant and not _is_bounded(stated):  # more likely a slip than a claim of O(1)
            raise _refusal(stated)
        return claim

    @classmethod
    def read(cls, stored: Any) -> "Claim":
        """Read a stored claim, or one on memory. It may leave n out, and 0 stands for O(1)."""
        try:
            powers = {} if _is_bounded(stored) else _powers_in(stored)
            base = round(math.exp(powers.get(("n", _EXPONENTIAL), 0)), 9)
        except (ValueError, IndexError, ZeroDivisionError, OverflowError):
            raise _refusal(stored) from None
        if not all(0 <= power < math.inf for power in powers.values()):
            raise _refusal(stored)
        along = {each: cls(powers.get((each, _LETTER), 0), powers.get((each, _LOGARITHM), 0)) for each, _ in powers}
        along_n = along.pop("n", cls(0))
        return cls(along_n.power, along_n.logs, tuple(along.items()), base)

    @property
    def is_exponential(self) -> bool:
        return self.base > 1

    @property
    def is_constant(self) -> bool:
        """Whether the cost does not grow with its first letter."""
        return not (self.power or self.logs or self.is_exponential)

    @property
    def along_n(self) -> "Claim":
        return replace(self, others=())

    @property
    def stored(self) -> float | str:
        """The claim as a result file holds it, which `read` takes back."""
        return self.text() if self.logs or self.others or self.is_exponential else float(self.power)

    def along(self, axis: str) -> "Claim | None":
        """Its part that is about one letter, or None if it does not name that."""
        return self.along_n if axis == "n" else dict(self.others).get(axis)

    def text(self, axis: str = "n") -> str:
        factors = [self._factors(axis), *(each._factors(letter) or f"{letter}^0" for letter, each in self.others)]
        return " ".join(filter(None, factors)) or ("O(1)" if axis == "n" else f"independent of {axis}")

    def as_bound(self, axis: str = "n") -> str:
        return "O(1)" if self == Claim(0) else f"O({self.text(axis)})"

    def _factors(self, letter: str) -> str:
        power, logs = ("" if value == 1 else f"^{value:.10g}" for value in (self.power, self.logs))
        factors = {f"{letter}{power}": self.power, f"log{logs} {letter}": self.logs}
        factors[f"{self.base:.10g}^{letter}"] = self.is_exponential
        return " ".join(text for text, value in factors.items() if value)

    def logarithm(self, xs: Any) -> Array:
        """The logarithm of the claimed cost at these values of its letter, up to a constant."""
        values = np.asarray(xs, float)
        logs = np.log(values)
        return self.power * logs + self.logs * np.log(np.maximum(logs, 0.5)) + math.log(self.base) * values


def _is_bounded(stated: Any) -> bool:
    return isinstance(stated, str) and bool(re.fullmatch(_BOUNDED, stated.strip()))


def _refusal(stated: Any) -> ValueError:
    return ValueError(
        f"{stated!r} is not a claim. Write one as 'O(1)', 'log n', 'n', 'n log n', 'n^1.5', 'n^2 d^3' or '2^n', "
        "or give a positive number for that power of n"
    )


def _powers_in(stated: Any) -> _Powers:
    if isinstance(stated, bool) or not isinstance(stated, numbers.Real | str):
        raise ValueError
    with contextlib.suppress(ValueError):
        return {("n", _LETTER): float(stated)}
    text = str(stated).translate(_SYNONYMS).replace("**", "^").strip()
    if len(text) > _LONGEST_TEXT:
        raise ValueError
    if whole := re.fullmatch(r"(?:o|theta|θ)\s*\((.*)\)", text, re.IGNORECASE):
        text = whole[1]
    # Text in n alone needs no spaces, as in "nlogn", and may be in capitals.
    word = "|".join(("n", *_FUNCTIONS))
    if re.fullmatch(rf"(?:{word}|[\W\d])*", text.lower()):
        text = re.sub(word, r" \g<0> ", text.lower())
    tokens = re.findall(rf"{_NUMBER}|\w+|\S", text)
    powers = _product(tokens)
    if tokens:
        raise ValueError
    return powers


# Each of these three takes what it reads off the front of `tokens`.
def _product(tokens: list[str]) -> _Powers:
    powers = _factor(tokens)
    while tokens and tokens[0] != ")":
        if tokens[0] == "*":
            del tokens[0]
        for key, power in _factor(tokens).items():
            powers[key] = powers.get(key, 0) + power
    return powers


def _factor(tokens: list[str], takes_power: bool = True) -> _Powers:
    token = tokens.pop(0)
    exponent = 1.0
    if token == "(":
        powers = _product(tokens)
        del tokens[0]
    elif token == "sqrt":
        powers, exponent = _factor(tokens, takes_power=False), 0.5
    elif token in _LOGARITHMS:
        exponent = _exponent(tokens)
        takes_power = takes_power and tokens[0] == "("  # "log n^2" could mean two things
        (((letter, kind), power),) = _factor(tokens, takes_power=False).items()
        if kind != _LETTER or power != 1:
            raise ValueError
        powers = {(letter, _LOGARITHM): 1}
    elif token.isidentifier() and not re.fullmatch(r"log\d+", token):
        powers = {(token, _LETTER): 1}
    elif re.fullmatch(_NUMBER, token) and tokens[:2] == ["^", "n"] and float(token) > 1:
        del tokens[:2]
        powers, takes_power = {("n", _EXPONENTIAL): math.log(float(token))}, False
    else:
        raise ValueError
    if takes_power:
        exponent *= _exponent(tokens)
    return {key: power * exponent for key, power in powers.items()}


def _exponent(tokens: list[str]) -> float:
    """The number after a "^", which may be a fraction in brackets. With no "^" it is 1."""
    if tokens[:1] != ["^"]:
        return 1.0
    length = tokens.index(")") + 1 if tokens[1] == "(" else 2
    match = re.fullmatch(rf"\^\(?({_NUMBER})(?:/({_NUMBER}))?\)?", "".join(tokens[:length]))
    if not match:
        raise ValueError
    del tokens[:length]
    return float(match[1]) / float(match[2] or 1)
