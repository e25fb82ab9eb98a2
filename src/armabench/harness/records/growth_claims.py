"""A claim says how a cost grows: as a power of n and of its logarithm, times such powers of other letters."""

import contextlib
import math
import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import Array

_LOGARITHMS = ("log", "ln", "lg")
_FUNCTIONS = (*_LOGARITHMS, "sqrt")
_SYNONYMS = str.maketrans({"²": "^2", "³": "^3", "{": "(", "}": ")", "·": "*"})
_NUMBER = r"\d+\.?\d*|\.\d+"
_BOUNDED = r"(?i)(?:o|theta|θ)\s*\(\s*1\s*\)|bounded|constant"
_LONGEST_TEXT = 200
_Powers = dict[tuple[str, bool], float]  # by the letter, and by whether the power is of its logarithm


@dataclass(frozen=True)
class Claim:
    power: float
    logs: float = 0
    others: tuple[tuple[str, "Claim"], ...] = ()  # each further letter, with the growth along it

    @classmethod
    def parse(cls, stated: Any) -> "Claim":
        """Read a user's claim, which is a power of n or text such as "O(n log^2 n)". The text is never evaluated."""
        claim = cls.read(stated)
        if not claim.power:
            raise _refusal(stated)
        return claim

    @classmethod
    def parse_bound(cls, stated: Any) -> "Claim":
        """Read a user's claim on memory. It need not grow with n, as "O(1)" and "log n" do not."""
        if isinstance(stated, bool):
            raise _refusal(stated)
        return cls(0) if isinstance(stated, str) and re.fullmatch(_BOUNDED, stated.strip()) else cls.read(stated)

    @classmethod
    def read(cls, stored: Any) -> "Claim":
        """Read a curve's claim. Along another letter than n, its power may be 0."""
        try:
            powers = _powers_in(stored)
        except (ValueError, IndexError, ZeroDivisionError, OverflowError):
            raise _refusal(stored) from None
        if not all(0 <= power < math.inf for power in powers.values()):
            raise _refusal(stored)
        along = {letter: cls(powers.get((letter, False), 0), powers.get((letter, True), 0)) for letter, _ in powers}
        along_n = along.pop("n", cls(0))
        return cls(along_n.power, along_n.logs, tuple(along.items()))

    @property
    def along_n(self) -> "Claim":
        return Claim(self.power, self.logs)

    @property
    def stored(self) -> float | str:
        """The claim as a result file holds it, which `read` takes back."""
        return self.text() if self.logs or self.others else float(self.power)

    def along(self, axis: str) -> "Claim | None":
        """Its part that is about one letter, or None if it does not name that."""
        return self.along_n if axis == "n" else dict(self.others).get(axis)

    def text(self, axis: str = "n") -> str:
        factors = [self._factors(axis), *(each._factors(letter) or f"{letter}^0" for letter, each in self.others)]
        return " ".join(filter(None, factors)) or f"independent of {axis}"

    def as_bound(self, axis: str = "n") -> str:
        return f"O({self.text(axis) if self.power or self.logs or self.others else 1})"

    def _factors(self, letter: str) -> str:
        power, logs = ("" if value == 1 else f"^{value:.10g}" for value in (self.power, self.logs))
        factors = {f"{letter}{power}": self.power, f"log{logs} {letter}": self.logs}
        return " ".join(text for text, value in factors.items() if value)

    def logarithm(self, xs: Any) -> Array:
        """The logarithm of the claimed cost at these values of its letter, up to a constant."""
        logs = np.log(np.asarray(xs, float))
        return self.power * logs + self.logs * np.log(np.maximum(logs, 0.5))


def _refusal(stated: Any) -> ValueError:
    return ValueError(
        "a claim is a positive power of n, with logarithms and other letters if need be, "
        f"as in 2, 'n^1.5', 'O(n log n)' or 'n^2 d^3'; one on memory may also be 'O(1)'; not {stated!r}"
    )


def _powers_in(stated: Any) -> _Powers:
    if not isinstance(stated, numbers.Real | str):
        raise ValueError
    with contextlib.suppress(ValueError):
        return {("n", False): float(stated)}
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
        (((letter, is_logarithm), power),) = _factor(tokens, takes_power=False).items()
        if is_logarithm or power != 1:
            raise ValueError
        powers = {(letter, True): 1}
    elif token.isidentifier() and not re.fullmatch(r"log\d+", token):
        powers = {(token, False): 1}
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
