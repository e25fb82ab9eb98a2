"""Factor T_n by the Schur recursion, with no set-up that is cubic in the model's order.

With Phi the AR filter from a zero start, Phi T_n Phi* is banded. Its generator is the first block column of T_n, with
and without its first block, after that same filter. A complex series is handled through its real view.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._checks import Array, require_memory
from ..kernels import banded_schur, schur, wide
from ..kernels.simd import REGISTER_LANES
from ..models.covariances import with_noise
from ..models.realization import power_of_two
from ..models.varma import VARMA
from .inverse_filter import hermitian, too_ill_conditioned

# An answer whose estimated error is above the first is computed twice, and must then move by less than the second.
_TRUSTED_ERROR, _MAX_DRIFT = 1e-12, 1e-12
_NO_VECTOR, _NO_VECTORS = np.empty((2, 0)), np.empty((0, 2, 0))
_State = tuple[Array, ...]  # u, v and their weights; after the recursion, its pivots and turns too


class BandedFactor:
    """Phi T_n Phi* = L D L*, for the series in units of `scales`. Each question runs the recursion afresh."""

    def __init__(self, model: VARMA, n: int) -> None:
        self._model, self._d = model, model._width
        self._parts = model._width // model.d
        # A real form acts on the view of a conjugate, so the scales conjugate too.
        self._scales = np.outer(model._scales, [1, -1][: self._parts]).ravel()
        self._rows = n * self._d
        registers = -(-(model._states + self._d) // REGISTER_LANES)  # rounded up
        self._band = registers * REGISTER_LANES
        self._ar = _below_diagonal(model._real_ar.reshape(-1, self._d), self._band)

    def deviance(self, x: Array) -> float:
        def finish(innovations: Array, state: _State) -> list[Array]:
            pivots = state[3][0]
            return [np.log(pivots).sum(), (innovations[0, 0, : self._rows] ** 2 / pivots).sum()]

        (log_determinant, quadratic), sizes = self._answer(x.reshape(1, -1), finish, (self._rows, 0))
        units = 2 * len(x) * np.log(np.abs(self._scales)).sum()
        return float(log_determinant + units) / self._parts + float(quadratic) * sizes.item() * sizes.item()

    def solve(self, sides: Array) -> Array:
        def finish(vectors: Array, state: _State) -> list[Array]:
            u, v, _, pivots, turns = state
            vectors[:, :, self._rows :] = 0
            banded_schur.backward(u, v, pivots, turns, vectors, vectors, self._rows)
            solutions = vectors.copy()
            banded_schur.backward(self._ar, _NO_VECTORS, _NO_VECTOR, _NO_VECTORS, vectors, solutions, self._rows)
            return list(solutions[:, 0, : self._rows])

        scaled, sizes = self._answer(sides, finish, [0] * len(sides))
        solutions = np.reshape(scaled, (len(sides), -1, self._d)) * sizes / self._scales
        return solutions.reshape(len(sides), -1).view(sides.dtype)

    def forecast(self, x: Array, steps: int) -> tuple[Array, Array]:
        """What is left of the series and of the generator after n steps gives both, once the AR filter is undone."""
        d, rows, band = self._d, self._rows, self._band
        require_memory(16 * (steps * d + band) * (5 * d + 2), "the forecast", "use fewer steps")

        def finish(innovations: Array, state: _State) -> list[Array]:
            u, v, weights = state[:3]
            rest = np.zeros((2 * d + 1, 2, (steps + 1) * d + band))
            for a in range(d):
                rest[a, 0, a], rest[a, :, a + 1 : a + 1 + band] = 1, u[a]
            rest[d:, :, :band] = np.concatenate([v[:, :, rows:], -innovations[:, :, rows:]])
            _filter(-self._ar, rest, rest, steps * d)
            found = rest[:, 0, : steps * d].reshape(-1, steps, d)
            return [found[-1], np.einsum("k,kha,khb->hab", weights[0], found[:-1], found[:-1]).cumsum(axis=0)]

        (mean, real), sizes = self._answer(x.reshape(1, -1), finish, (1, 0))
        real *= np.outer(self._scales, self._scales)
        covariance = real if self._parts == 1 else real[:, ::2, ::2] + 1j * real[:, 1::2, ::2]
        return (mean * self._scales * sizes.item()).view(x.dtype), hermitian(covariance)

    def _answer(
        self, sides: Array, finish: Callable[[Array, _State], list[Array]], floors: Sequence[float]
    ) -> tuple[list[Array], Array]:
        """What `finish` makes of L^-1 Phi of the sides, and the powers of two that they were first divided by.

        The error of each result is relative to its largest entry, or to its floor if that is larger.
        """
        model, d, rows, count = self._model, self._d, self._rows, len(sides)
        memory = 16 * (rows + self._band) * (4 * count + 2 * d + 4)
        require_memory(memory, "the factor of T_n", "use a shorter series")
        scaled = sides.view(np.float64).reshape(count, -1, d) / self._scales
        sizes = power_of_two(np.abs(scaled).max(axis=(1, 2), keepdims=True))
        scaled = (scaled / sizes).reshape(count, -1)
        gamma, error = model._first_lags(model._states // d)
        generator = model._memo("generator", lambda: self._generator(gamma))
        results, trace = self._attempt(generator, scaled, finish)
        filter_gain = 1 + np.abs(self._ar).sum() / d
        if not error * filter_gain**2 * trace <= _TRUSTED_ERROR:
            nudged = self._generator(_nudged_lags(model, gamma, error))
            others = self._attempt(nudged, scaled, finish)[0]
            for result, other, floor in zip(results, others, floors, strict=True):
                if not np.abs(other - result).max() <= _MAX_DRIFT * max(floor, np.abs(result).max()):
                    raise too_ill_conditioned(rows // d)
        return results, sizes

    def _attempt(
        self, generator: _State, sides: Array, finish: Callable[[Array, _State], list[Array]]
    ) -> tuple[list[Array], float]:
        """The results, and an estimate of the trace of (L D L*)^-1, which is what magnifies rounding errors."""
        d, rows, count = self._d, self._rows, len(sides)
        source = np.zeros((count + 1, 2, rows + self._band))
        source[:count, 0, :rows] = sides
        vectors = source.copy()
        _filter(self._ar, source[:count], vectors[:count], rows)
        vectors[count, 0, :rows] = np.random.default_rng(0).uniform(-2, 2, rows)
        u, weights, pivots = generator[0].copy(), generator[2].copy(), np.empty((2, rows))
        v, turns = np.zeros((d, 2, rows + self._band)), np.zeros((d, 2, rows))
        v[:, :, : self._band] = generator[1]
        banded_schur.forward(u, v, weights, pivots, turns, vectors, vectors, rows)
        if not pivots[0].min() > 0:
            raise too_ill_conditioned(rows // d)
        with np.errstate(all="ignore"):
            trace = (vectors[count, 0, :rows] ** 2 / pivots[0]).sum()
            return finish(vectors[:count], (u, v, weights, pivots, turns)), trace

    def _generator(self, gamma: Array) -> _State:
        d, band = self._d, self._band
        column = np.ascontiguousarray(gamma).reshape(2, -1, d)
        rows = column.shape[1]
        # gamma(0) = L D L', and times L'^-1 D^-1 it is L.
        factor, weights = np.zeros((2, d, d)), np.empty((2, 2 * d))
        for a in range(d):
            inverse = wide.solve(column[:, : a + 1, : a + 1].copy(), wide.identity(a + 1))[0]
            factor[:, : a + 1, a] = inverse[:, :, a]
            weights[:, a] = wide.solve(inverse[:, a:, a:].copy(), wide.identity(1))[0].ravel()
        weights[:, d:] = -weights[:, :d]
        vectors = np.zeros((2 * d, 2, rows + band))
        vectors[:d, :, :rows] = vectors[d:, :, :rows] = wide.product(column, factor).transpose(2, 0, 1)
        vectors[d:, :, :d] = 0
        filtered = vectors.copy()
        _filter(self._ar, vectors, filtered, rows)
        filtered[:, :, rows:] = 0
        u = np.array([filtered[a, :, a + 1 : a + 1 + band] for a in range(d)])
        return u, filtered[d:, :, :band], weights


def _nudged_lags(model: VARMA, gamma: Array, error: float) -> Array:
    """The model's first lags, `gamma`, with other rounding errors."""
    if model._width > 1:
        return with_noise(gamma, error)
    # Real rounding errors lie mostly where the AR filter removes them, so noise as large would overstate them.
    p, q = model._orders
    ar, ma, sigma = model._coefficients
    variance = sigma.item() / model._scales.item() ** 2
    nudged_start = schur.start(ar, p, ma, q, 1.0)
    again = schur.autocovariance(nudged_start, ar, p, model._states, variance)
    return with_noise(again[:, : model._states + 1, None, None], schur.ROUNDING * again[0, 0])


def _below_diagonal(lags: Array, band: int) -> Array:
    """The columns of a block column with these lags under its first block, each from below its diagonal entry."""
    d = lags.shape[1]
    columns = np.zeros((d, 2, band))
    for a in range(d):
        columns[a, 0, d - 1 - a :][: len(lags)] = lags[:, a]
    return columns


def _filter(columns: Array, source: Array, target: Array, rows: int) -> None:
    banded_schur.forward(columns, _NO_VECTORS, _NO_VECTOR, _NO_VECTOR, _NO_VECTORS, source, target, rows)
