"""Choose how to work with T_n: the route of least predicted cost, among those that keep enough digits."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._checks import NotApplicable, TooLarge
from ..algorithms.costs import COSTS, solves_ns
from ..models.base import Model
from ..models.realization import MAX_STATE_SIZE
from ..models.varma import VARMA, is_sparse
from .banded_factor import BandedFactor
from .float_smoother import FloatSmoother, block_steps
from .inverse_filter import Smoother
from .levinson_inverse import LevinsonInverse

_Answer = TypeVar("_Answer")

# Of real entries in all right-hand sides, times states, times d: up to a few minutes.
MAX_BANDED_WORK = 2 * 10**11
# Below the first, the closed form is always cheaper. Above the second, the float64 set-up, which neither
# skips zeros nor works in blocks, gains little on the wide one.
_FEW_STATES, _MAX_FLOAT_STATES = 8, 512
_LONGEST_INVERTED = 8000  # on a longer series the banded factor usually settles, and beats its predicted cost


def answer(model: Model, n: int, question: Callable[[Any], _Answer], sides: int = 0, in_float: bool = True) -> _Answer:
    """Put `question` to a FloatSmoother (if `in_float`), a BandedFactor or a Smoother for this model and n.

    A solve, which has `sides`, may go to a LevinsonInverse too.
    """
    if not isinstance(model, VARMA):
        return question(Smoother.of(model, n))
    states = model._states
    may_factor = states > _FEW_STATES and (model._width == 1 or is_sparse(model))
    in_float = in_float and states <= _MAX_FLOAT_STATES
    if may_factor:
        width = model._width
        steps = block_steps(states, width)
        by_banded, by_float, by_wide, by_levinson = solves_ns(
            COSTS, n, model._orders[0], width, states, sides or 1, steps
        )
        may_invert = sides and width == 1 and 1 < n <= _LONGEST_INVERTED and by_levinson < min(by_banded, by_float)
        if may_invert and (inverse := LevinsonInverse.of(model, n)):
            return question(inverse)
        in_float = in_float and by_float < by_banded
        may_factor = by_banded < by_wide or states > MAX_STATE_SIZE
    if in_float and (smoother := FloatSmoother.of(model, n)):
        return question(smoother)
    if may_factor:
        try:
            _check_work(model, n, sides or 1)
            return question(BandedFactor(model, n))
        except (NotApplicable, TooLarge):
            if states > MAX_STATE_SIZE:
                raise
    return question(Smoother.of(model, n))


def _check_work(model: VARMA, n: int, sides: int) -> None:
    work_per_step = sides * model._width**2 * model._states
    most = MAX_BANDED_WORK // work_per_step
    if n > most:
        remedy = "use a shorter series, or fewer right-hand sides" if sides > 1 else "use a shorter series"
        raise TooLarge(
            f"a model with {model._states:,} real states takes at most n = {most:,} here, not {n:,}; {remedy}"
        )
