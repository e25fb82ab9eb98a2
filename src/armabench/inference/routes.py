"""Choose how to work with T_n: the route of least predicted cost, among those that keep enough digits."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._checks import NotApplicable, TooLarge
from ..models.base import Model
from ..models.realization import MAX_STATE_SIZE
from ..models.varma import VARMA, is_sparse
from .banded_factor import BandedFactor
from .float_smoother import FloatSmoother, block_steps
from .inverse_filter import Smoother

_Answer = TypeVar("_Answer")

# Of real entries in all right-hand sides, times states, times d: up to a few minutes.
MAX_BANDED_WORK = 2 * 10**11
# Below the first, the closed form is always cheaper. Above the second, the float64 set-up, which neither
# skips zeros nor works in blocks, gains little on the wide one.
_FEW_STATES, _MAX_FLOAT_STATES = 8, 512


def answer(model: Model, n: int, question: Callable[[Any], _Answer], sides: int = 1, in_float: bool = True) -> _Answer:
    """Put `question` to a FloatSmoother (if `in_float`), a BandedFactor or a Smoother for this model and n."""
    if not isinstance(model, VARMA):
        return question(Smoother.of(model, n))
    states = model._states
    may_factor = states > _FEW_STATES and (model._width == 1 or is_sparse(model))
    in_float = in_float and states <= _MAX_FLOAT_STATES
    if may_factor:
        banded, float_setup, wide_setup = _nanoseconds(model, n, sides)
        in_float, may_factor = in_float and float_setup < banded, banded < wide_setup or states > MAX_STATE_SIZE
    if in_float and (smoother := FloatSmoother.of(model, n)):
        return question(smoother)
    if may_factor:
        try:
            _check_work(model, n, sides)
            return question(BandedFactor(model, n))
        except (NotApplicable, TooLarge):
            if states > MAX_STATE_SIZE:
                raise
    return question(Smoother.of(model, n))


def _nanoseconds(model: VARMA, n: int, sides: int) -> tuple[float, float, float]:
    """Predicted times of a first call, by the banded factor and by the closed form's two set-ups."""
    r, d, levels = model._states, model._width, n.bit_length()
    steps = block_steps(r, d)
    filtering = 0.15 * sides * n * (steps * d + r) ** 2 / steps
    banded = 2e5 + 0.3 * r * r * bool(model._orders[0]) + n * d * (30 + 0.2 * r) * (d + sides + 1)
    return banded, 1.1 * levels * r**3 + filtering, 4e5 + (40 + levels) * r**3 + filtering


def _check_work(model: VARMA, n: int, sides: int) -> None:
    if (most := MAX_BANDED_WORK // (sides * model._width**2 * model._states)) < n:
        raise TooLarge(
            f"a model with {model._states:,} real states takes at most n = {most:,} here, not {n:,}; "
            "use a shorter series" + ", or fewer right-hand sides" * (sides > 1)
        )
