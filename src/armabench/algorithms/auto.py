"""Choose a method by its predicted cost.

The choice depends on the model's numbers and on n alone, never on what the model has kept, so that one request always
gives the same bits. The predictions are in `costs.py`.
"""

import functools
import math

import numpy as np

from .._checks import Array, NotApplicable, TooLarge, require_memory
from ..models.base import Model
from ..models.realization import MAX_STATE_SIZE
from ..models.varma import VARMA, growth, has_direct_lags, is_sparse
from . import durbin_levinson, schur, state_space
from .autocovariances import solve_with_estimate
from .costs import COSTS, block_schur_us, levinson_us, scalar_schur_us, state_space_us

LEVINSON_RISK = 1.5  # its float64 answer may be thrown away, for which it pays half as much again
_LONGEST_GAMBLE_US = 3e7  # on such an answer
_MAX_ESTIMATE = 1e-13  # of the error of an answer that is kept
_REFLECTION = 4  # the state-space form's cost with MA roots to reflect, over its cost without
_FEW_STATES = 12  # up to which that is cheap to foresee
FEW_MA_TERMS = 3  # up to which looking for zeros among them does not pay
# After state_space refuses, schur is tried if it costs at most so many times as much, or is this quick.
_FALLBACK_RATIO, _QUICK_FALLBACK_US = 10, 1e5


def predict(model: Model, out: Array) -> tuple[Array, str]:
    """Fill `out`, and return V_n and the name of the method that did."""
    if not isinstance(model, VARMA):
        return state_space.predict(model, out), "state_space"
    n, d, _ = out.shape
    width, (p, q) = model._width, model._orders
    if width == 1:
        ma_terms = int(np.count_nonzero(model._coefficients[1])) if q > FEW_MA_TERMS else q
        by_states, by_schur = _scalar_costs(n, p, q, model._states, ma_terms)
    else:
        by_states, by_schur, by_levinson = _block_costs(n, p, q, d, width, model._states, has_direct_lags(model))
        wins_narrowly = by_states < min(by_schur, by_levinson) < _REFLECTION * by_states
        if wins_narrowly and _has_roots_to_reflect(model, n):
            by_states *= _REFLECTION
        if by_levinson < min(by_states, by_schur, _LONGEST_GAMBLE_US):
            covariance = _by_levinson(model, out)
            if covariance is not None:
                return covariance, "durbin_levinson"
    # Each method answers within its own error bound, or refuses.
    refusal = None
    if by_states <= by_schur and by_states < math.inf:
        try:
            return state_space.predict(model, out), "state_space"
        except (NotApplicable, TooLarge) as error:
            if by_schur > max(_FALLBACK_RATIO * by_states, _QUICK_FALLBACK_US):
                raise
            refusal = error
    try:
        return schur.predict(model, out, patience=by_states / COSTS.wide_multiply_add_us), "schur"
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
def _scalar_costs(n: int, p: int, q: int, states: int, ma_terms: int) -> tuple[float, float]:
    """By state_space and schur, for one real series."""
    by_states = state_space_us(COSTS, n, 1, 1, states) if states <= MAX_STATE_SIZE else math.inf
    if not q and n >= p:  # schur copies an autoregression's coefficients
        return by_states, 0.0
    return by_states, scalar_schur_us(COSTS, n, p, states, ma_terms)


@functools.lru_cache(maxsize=256)
def _block_costs(n: int, p: int, q: int, d: int, width: int, states: int, is_direct: bool) -> tuple[float, ...]:
    """By state_space, schur and durbin_levinson, for several."""
    by_states = state_space_us(COSTS, n, d, width, states) if states <= MAX_STATE_SIZE else math.inf
    if not q and n >= p:
        return by_states, 0.0, math.inf
    by_schur = block_schur_us(COSTS, n, p, width, states, is_direct)
    by_levinson = LEVINSON_RISK * levinson_us(COSTS, n, p, width, states, is_direct)
    return by_states, by_schur, by_levinson


def _has_roots_to_reflect(model: VARMA, n: int) -> bool:
    """A guess, from a power of A that the state-space form needs anyway."""
    return model._states <= _FEW_STATES and not growth(model, n.bit_length()) < 100 * model._states


def _by_levinson(model: VARMA, out: Array) -> Array | None:
    try:
        require_memory(8 * out.nbytes, "durbin_levinson")
        covariance, estimate = solve_with_estimate(durbin_levinson.solve, model.autocovariance(len(out)), out)
    except ValueError:
        return None
    return covariance if estimate <= _MAX_ESTIMATE else None
