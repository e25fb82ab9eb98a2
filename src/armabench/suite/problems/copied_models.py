"""The models that a plug-in is handed. Each reading of one of their arrays gives a new, writable copy.

Compiled code often refuses a read-only array, and a plug-in may overwrite what it is given.
"""

import numpy as np

from ..._checks import Array, NotApplicable
from ...models.poles import PoleModel
from ...models.varma import VARMA

_MOST_ROUNDING = 1e-4  # of a pole model's spectrum, by which its coefficients may be off


def _copying(original: property) -> property:
    return property(lambda self: original.__get__(self).copy(), doc=original.__doc__)


class CopiedVARMA(VARMA):
    ar, ma, sigma = (_copying(vars(VARMA)[name]) for name in ("ar", "ma", "sigma"))


class CopiedPoleModel(PoleModel):
    poles, constant = (_copying(vars(PoleModel)[name]) for name in ("poles", "constant"))
    polynomial, sigma = (_copying(vars(PoleModel)[name]) for name in ("polynomial", "sigma"))

    @property
    def residues(self) -> tuple[Array, ...]:
        return tuple(terms.copy() for terms in super().residues)

    @property
    def ar(self) -> Array:
        self._memo("has coefficients", lambda: require_coefficients(self))
        return super().ar.copy()

    @property
    def ma(self) -> Array:
        self._memo("has coefficients", lambda: require_coefficients(self))
        return super().ma.copy()


def require_coefficients(model: PoleModel) -> None:
    """Near repeated poles the MA polynomial may be smaller than its coefficients' rounding errors."""
    poles = model.poles.repeat(model.multiplicities)
    least = np.abs(1 - poles.conj() * (poles / np.abs(poles))[:, None]).prod(axis=1).min(initial=1)
    if 2.0**-53 * np.abs(np.poly(poles)).sum() > _MOST_ROUNDING * least:
        raise NotApplicable("float64 coefficients cannot hold this model, whose repeated poles are too near the circle")


def as_varma(model: PoleModel) -> VARMA:
    """The process that its rounded coefficients describe."""
    require_coefficients(model)
    return VARMA(model.ar, model.ma, model.sigma)
