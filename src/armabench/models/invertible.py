"""Move to the invertible model with the same autocovariances."""

import itertools
import math
from dataclasses import replace

import numpy as np

from .._checks import Array, NotApplicable
from ..kernels import wide
from .realization import Realization
from .stein import stein


def choose_cut(log_moduli: Array, n: int) -> float:
    """The log-modulus above which roots are reflected, for a history of n values.

    Roots nearer the circle grow by at most e^2 over n steps, so they may stay. Rounding smears a repeated root into
    a cluster, which must not be split, so the cut goes in the widest gap.
    """
    low, high = 0.25 / n, 2 / n
    marks = sorted([low, high, *(mark for mark in log_moduli.tolist() if low < mark < high)])
    return sum(max(itertools.pairwise(marks), key=lambda gap: gap[1] - gap[0])) / 2


def reflect(realization: Realization, cut: float) -> Realization:
    """Reflect the eigenvalues of A with log-modulus above `cut` in the unit circle.

    The stabilizing solution of the Kalman Riccati equation is U Y^-1 U*, where A U = U T spans those eigenvalues and
    Y is the sum over k >= 1 of (C U T^-k)* Sigma^-1 (C U T^-k). Unlike a Riccati solver, this leaves unit roots alone.
    """
    a, c = realization.transition, realization.observation
    basis, restricted = _invariant_subspace(a, math.exp(cut))
    inverse = wide.solve(restricted, wide.identity(restricted.shape[1]))[0]
    seen = wide.product(wide.product(c, basis), inverse)
    information = stein(inverse, wide.product(wide.transpose(seen), wide.product(realization.precision, seen)))
    uncertainty = wide.product(basis, wide.solve(information, wide.transpose(basis))[0])
    cross = wide.product(uncertainty, wide.transpose(c))
    noise = wide.plus_product(realization.noise, c, cross, 1.0)
    correction = wide.transpose(wide.solve(noise, wide.transpose(wide.product(a, cross)))[0])
    if not np.isfinite(correction).all():
        raise NotApplicable("the non-invertible MA part could not be inverted: its coefficients are too large")
    transition = wide.plus_product(a, correction, c, -1.0)
    return replace(realization, transition=transition, gain=wide.plus(realization.gain, correction), noise=noise)


def _invariant_subspace(a: Array, radius: float) -> tuple[Array, Array]:
    """Wide U and T with A U = U T, for the eigenvalues outside `radius`: a Schur form, refined by Newton's method."""
    # LAPACK itself, since SciPy's wrappers take several times as long as a small problem does.
    from scipy.linalg.lapack import dgebal, dgees, dtrsyl

    balanced, _, _, scales, _ = dgebal(a[0], scale=1, permute=0)
    a = a * (scales / scales[:, None])
    triangle, count, *_, vectors, _, failed = dgees(lambda re, im: math.hypot(re, im) > radius, balanced, sort_t=1)
    inside, outside = vectors[:, count:], vectors[:, :count]
    basis, restricted = wide.lift(outside), wide.lift(triangle[:count, :count])
    tolerance = 1e-28 * np.abs(triangle).max()
    for _ in range(12 if count and not failed else 0):
        residual = wide.plus_product(wide.product(a, basis), basis, restricted, -1.0)[0]
        if np.abs(residual).max() <= tolerance:
            return basis * scales[:, None], restricted
        step = np.zeros((0, count))
        if inside.size:
            step, scale, _ = dtrsyl(triangle[count:, count:], -triangle[:count, :count], inside.T @ residual)
            step /= -scale
        basis = wide.plus(basis, wide.lift(inside @ step))
        restricted = wide.plus(restricted, wide.lift(outside.T @ residual + triangle[:count, count:] @ step))
    raise NotApplicable(
        "the MA roots inside and outside the unit circle are too close to separate; use a smaller n or method='schur'"
    )
