"""Choose how to work with T_n. Each route either vouches for its answer, or hands the question to the next.

A pole model                      the closed form, set up in double-double
A VARMA
  1. one real series?
       a likelihood or a forecast   the banded factor in float64
       a solve, a few seasons long  Levinson's inverse
  2. few states, or cheaper so?     the closed form, set up in float64
  3. many states, sparse, cheaper?  the banded factor in double-double
  4. otherwise                      the closed form, set up in double-double

In the code a smoother is the closed form, "wide" means double-double, and a model's width is its number of real series.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._checks import Array, NotApplicable, TooLarge
from ..algorithms.costs import COSTS, solves_ns
from ..models.base import Model
from ..models.realization import MAX_STATE_SIZE
from ..models.varma import VARMA, is_sparse
from . import float_factor
from .banded_factor import BandedFactor
from .float_smoother import FloatSmoother, block_steps
from .inverse_filter import Smoother
from .levinson_inverse import LevinsonInverse

# Of real entries in all right-hand sides, times states, times d: up to a few minutes.
MAX_BANDED_WORK = 2 * 10**11
# Up to the first, the closed form is always cheaper than a factor in double-double. Above the second, its float64
# set-up, which neither skips zeros nor works in blocks, gains little on the wide one.
_FEW_STATES, _MAX_FLOAT_STATES = 8, 512
_LONGEST_INVERTED = 8000  # on a longer series the banded factor usually settles, and beats its predicted cost
# The bound that the factor in float64 must meet. A model of few states has another quick route, with more digits.
_FACTOR_ERROR, _FACTOR_ERROR_IF_FEW = 6e-12, 1e-12


class _Plan(NamedTuple):
    """The routes that are worth trying before the last, by their predicted costs."""

    inverse: bool
    float_smoother: bool
    wide_factor: bool


_WITH_FEW_STATES = _Plan(inverse=False, float_smoother=True, wide_factor=False)


def deviance(model: Model, x: Array) -> float:
    """log det T_n + x* T_n^-1 x."""
    most_error = _float_factor_tolerance(model, len(x))
    if most_error and (found := float_factor.deviance(model, x, most_error)) is not None:
        return found
    return _answer(model, len(x), lambda route: route.deviance(x))


def forecast(model: Model, x: Array, steps: int) -> tuple[Array, Array]:
    most_error = _float_factor_tolerance(model, len(x))
    if most_error and (found := float_factor.forecast(model, x, steps, most_error)):
        return found
    return _answer(model, len(x), lambda route: route.forecast(x, steps))


def solve(model: Model, n: int, sides: Array) -> Array:
    return _answer(model, n, lambda route: route.solve(sides), len(sides))


def _float_factor_tolerance(model: Model, n: int) -> float:
    """The error that the factor in float64 is allowed here; or 0, to skip it, unless this is one real ARMA series.

    Raises TooLarge if the series is too long for a model of so many states.
    """
    if model._width > 1 or VARMA not in type(model).__mro__:  # a fifth of the time of isinstance
        return 0.0
    if model._states > MAX_STATE_SIZE:
        _check_work(model, n, 1)
    return _FACTOR_ERROR if model._states > _FEW_STATES else _FACTOR_ERROR_IF_FEW


def _answer(model: Model, n: int, question: Callable[[Any], Any], sides: int = 0) -> Any:
    """Put the question to each route in turn. Only a solve has `sides`."""
    if VARMA in type(model).__mro__:
        varma: Any = model
        plan = _WITH_FEW_STATES if model._states <= _FEW_STATES else _plan(varma, n, sides)
        if plan.inverse and (inverse := LevinsonInverse.of(varma, n)):
            return question(inverse)
        smoother = plan.float_smoother and FloatSmoother.of(varma, n)
        if smoother and (found := question(smoother)) is not None:
            return found
        try:
            if plan.wide_factor:
                _check_work(model, n, sides or 1)
                return question(BandedFactor(varma, n))
        except (NotApplicable, TooLarge):
            if model._states > MAX_STATE_SIZE:
                raise
    return question(Smoother.of(model, n))


def _plan(model: VARMA, n: int, sides: int) -> _Plan:
    states, width = model._states, model._width
    if width > 1 and not is_sparse(model):
        return _Plan(inverse=False, float_smoother=states <= _MAX_FLOAT_STATES, wide_factor=False)
    shape = model._orders[0], width, states, sides or 1, block_steps(states, width)
    by_wide_factor, by_float_smoother, by_wide_smoother, by_inverse = solves_ns(COSTS, n, *shape)
    may_invert = sides > 0 and width == 1 and 1 < n <= _LONGEST_INVERTED
    return _Plan(
        inverse=may_invert and by_inverse < min(by_wide_factor, by_float_smoother),
        float_smoother=states <= _MAX_FLOAT_STATES and by_float_smoother < by_wide_factor,
        wide_factor=states > MAX_STATE_SIZE or by_wide_factor < by_wide_smoother,
    )


def _check_work(model: Model, n: int, sides: int) -> None:
    work_per_step = sides * model._width**2 * model._states
    most = MAX_BANDED_WORK // work_per_step
    if n > most:
        remedy = "use a shorter series, or fewer right-hand sides" if sides > 1 else "use a shorter series"
        raise TooLarge(
            f"a model with {model._states:,} real states takes at most n = {most:,} here, not {n:,}; {remedy}"
        )
