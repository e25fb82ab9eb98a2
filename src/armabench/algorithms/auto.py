"""Choose a method by its predicted cost.

The choice depends on the model's numbers and on n alone, never on what the model has kept, so that one request always
gives the same bits. Costs are microseconds for a first call, fitted on one x86-64 core; only their ratios matter.
"""

import math

import numpy as np

from .._checks import Array, NotApplicable, TooLarge, require_memory
from ..models.base import Model
from ..models.realization import MAX_STATE_SIZE
from ..models.varma import VARMA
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
    n = len(out)
    by_states, by_schur = _state_space_cost(model, n), _schur_cost(model, n)
    if not model._is_scalar and by_schur:
        by_levinson = _levinson_cost(model, n)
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
    if isinstance(model, VARMA) and (model._is_scalar or model._is_sparse):
        try:
            schur.predict(model, out, partial=True)
            return
        except (NotApplicable, TooLarge):
            if model._states > MAX_STATE_SIZE:
                raise
    state_space.partial_autocorrelations(model, out)


def _doubling_cost(states: int) -> float:
    return states * states * (0.002 * states + 0.05)


def _state_space_cost(model: VARMA, n: int) -> float:
    r = model._states
    if r > MAX_STATE_SIZE:
        return math.inf
    density = 1 if model._is_scalar else 1.7  # products skip the zeros of a companion matrix's powers
    return (
        40
        + 8 * model._width
        + density * _doubling_cost(r) * (4 + n.bit_length())
        + n * model._d**2 * (0.0005 * r + 0.0005)
    )


def _schur_cost(model: VARMA, n: int) -> float:
    p, q = model._orders
    if not q and n >= p:
        return 0.0
    if model._is_scalar:
        division = 0.02 + 0.01 * (q if q < 4 else int(np.count_nonzero(model._ma)))
        return 12 + _WIDE_STEP * p * p + n * (2 * _WIDE_STEP * max(p, q) + min(division, _WIDE_STEP * n))
    # The error of autocovariances from the states is measured by computing them twice.
    first_lags = _autocovariance_cost(model) * (1 if model._has_direct_lags else 2)
    return 10 + first_lags + n * (0.2 + 0.02 * model._width**3) + 1.5 * _WIDE_STEP * schur.block_work(model, n)


def _autocovariance_cost(model: VARMA) -> float:
    if model._has_direct_lags:
        return (800 if model._orders[0] else 25) + 0.3 * model._states * model._width**2
    return 45 + 6 * _doubling_cost(model._states)


def _levinson_cost(model: VARMA, n: int) -> float:
    """With half as much again, for the risk that its answer is thrown away."""
    return 1.5 * (25 + _autocovariance_cost(model) + n * (0.3 + n * (0.00013 * model._width**3 + 0.0005)))


def _has_roots_to_reflect(model: VARMA, n: int) -> bool:
    """A guess, from a power of A that the state-space form needs anyway."""
    return model._states <= _FEW_STATES and not model._growth(n.bit_length()) < 100 * model._states


def _by_levinson(model: VARMA, out: Array) -> Array | None:
    try:
        require_memory(8 * out.nbytes, "durbin_levinson")
        covariance, estimate = solve_with_estimate(durbin_levinson.solve, model.autocovariance(len(out)), out)
    except ValueError:
        return None
    return covariance if estimate <= _MAX_ESTIMATE else None
