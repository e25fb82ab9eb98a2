"""Choose a method by its predicted cost.

The choice depends on the model's numbers and on n alone, never on what the model has kept, so that one request always
gives the same bits. Costs are microseconds for a first call, fitted on one x86-64 core; only their ratios matter.
"""

import functools
import math

import numpy as np

from .._checks import Array, NotApplicable, TooLarge, require_memory
from ..models.base import Model
from ..models.realization import MAX_STATE_SIZE
from ..models.varma import VARMA, has_direct_lags, is_sparse
from . import durbin_levinson, schur, state_space
from .autocovariances import solve_with_estimate

_LONGEST_GAMBLE = 3e7  # on a float64 recursion, whose answer may be thrown away
_MAX_ESTIMATE = 1e-13  # of the error of an answer that is kept
_REFLECTION = 4  # the state-space form's cost with MA roots to reflect, over its cost without
_FEW_STATES = 12  # up to which that is cheap to foresee
_WIDE_STEP = 0.0004  # one multiply-add of the Schur recursion


def predict(model: Model, out: Array) -> tuple[Array, str]:
    """Fill `out`, and return V_n and the name of the method that did."""
    if not isinstance(model, VARMA):
        return state_space.predict(model, out), "state_space"
    n, q = len(out), model._orders[1]
    ma_terms = int(np.count_nonzero(model.ma)) if q > 3 and model._width == 1 else q
    is_direct = model._width == 1 or has_direct_lags(model)
    by_states, by_schur, by_levinson = _costs(model._orders, out.shape[1], model._width, ma_terms, is_direct, n)
    if model._width > 1:
        if by_states < min(by_schur, by_levinson) < _REFLECTION * by_states and _has_roots_to_reflect(model, n):
            by_states *= _REFLECTION
        if by_levinson < min(by_states, by_schur, _LONGEST_GAMBLE) and (found := _by_levinson(model, out)) is not None:
            return found, "durbin_levinson"
    # Each method answers within its own error bound, or refuses.
    refusal = None
    if by_states <= by_schur and by_states < math.inf:
        try:
            return state_space.predict(model, out), "state_space"
        except (NotApplicable, TooLarge) as error:
            if by_schur > max(10 * by_states, 1e5):
                raise
            refusal = error
    try:
        return schur.predict(model, out, patience=by_states / _WIDE_STEP), "schur"
    except (NotApplicable, TooLarge) as error:
        if refusal or by_states == math.inf:
            raise refusal or error from None
    return state_space.predict(model, out), "state_space"


def partial_autocorrelations(model: Model, out: Array) -> None:
    """Schur's recursion costs r a lag for r states, against r^2, but it needs cheap autocovariances."""
    if isinstance(model, VARMA) and (model._width == 1 or is_sparse(model)):
        try:
            schur.predict(model, out, partial=True)
            return
        except (NotApplicable, TooLarge):
            if model._states > MAX_STATE_SIZE:
                raise
    state_space.partial_autocorrelations(model, out)


@functools.lru_cache(maxsize=256)  # working these out takes a tenth as long as a small model's answer
def _costs(
    orders: tuple[int, int], d: int, width: int, ma_terms: int, is_direct: bool, n: int
) -> tuple[float, float, float]:
    """By state_space, schur and durbin_levinson. `is_direct` says that the autocovariances need no states."""
    (p, q), order = orders, max(orders)
    r = width * max(order, 1)
    doubling = r * r * (0.002 * r + 0.05)
    density = 1 if width == 1 else 1.7  # products skip the zeros of a companion matrix's powers
    by_states = 38 + 10 * width + density * doubling * (4 + n.bit_length()) + 0.0005 * n * d * d * (r + 1)
    if r > MAX_STATE_SIZE:
        by_states = math.inf
    if not q and n >= p:
        return by_states, 0.0, math.inf
    if width == 1:
        coefficients = min(0.02 + 0.01 * ma_terms, _WIDE_STEP * n)
        return by_states, 12 + _WIDE_STEP * p * p + n * (2 * _WIDE_STEP * order + coefficients), math.inf
    lags = (800 if p else 25) + 0.3 * r * width**2 if is_direct else 45 + 6 * doubling
    recursion = n * (0.2 + 0.01 * width**3) + 1.5 * _WIDE_STEP * schur.block_work(width, order, n)
    # The error of autocovariances from the states is measured by computing them twice.
    by_schur = 10 + (1 if is_direct else 2) * lags + recursion
    # Levinson's answer may be thrown away, for which it pays half as much again.
    return by_states, by_schur, 1.5 * (25 + lags + n * (0.3 + n * (0.00013 * width**3 + 0.0005)))


def _has_roots_to_reflect(model: VARMA, n: int) -> bool:
    """A guess, from a power of A that the state-space form needs anyway."""
    return model._states <= _FEW_STATES and not model._realization.growth(n.bit_length()) < 100 * model._states


def _by_levinson(model: VARMA, out: Array) -> Array | None:
    try:
        require_memory(8 * out.nbytes, "durbin_levinson")
        covariance, estimate = solve_with_estimate(durbin_levinson.solve, model.autocovariance(len(out)), out)
    except ValueError:
        return None
    return covariance if estimate <= _MAX_ESTIMATE else None
