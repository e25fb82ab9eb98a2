"""The filter that recovers the innovations, and the estimate of its unknown first state.

With G the filter from a zero state, O the stack of C A^(t-1), S = I (x) Sigma^-1 and Pi = (I + P Q_n)^-1 P,

    T_n^-1 = G* S (G - O Pi O* S G).
"""

import numpy as np

from .._checks import Array, NotApplicable, require_memory
from ..kernels import filtering, sequences, state_space, wide
from ..models.base import Model
from ..models.realization import Realization, power_of_two, real_form
from .float_smoother import FloatSmoother, block_steps

# The filter loses about as many digits as |P| |Q_n| has. Past these sizes it runs in wide arithmetic, and then in a
# basis that is checked too.
_FLOAT_STIFFNESS, _WIDE_STIFFNESS = 1e6, 1e11


def too_ill_conditioned(n: int) -> NotApplicable:
    return NotApplicable(
        f"the covariance matrix of this model at n = {n:,} is too ill-conditioned for 32-digit arithmetic: it has "
        "repeated roots on or very near the unit circle. Use a shorter series"
    )


def _block_filters(r: Realization) -> Array:
    d = len(r.scales)
    steps = block_steps(r.size, d)
    reaches, gains, power = [r.observation], [r.gain], r.transition
    for _ in range(steps - 1):
        reaches.append(wide.product(reaches[-1], r.transition))
        gains.append(wide.product(r.transition, gains[-1]))
        power = wide.product(r.transition, power)
    lower = np.linalg.cholesky(r.rounded(r.noise))
    whitening = np.linalg.inv(lower)
    weights = [np.eye(d)] + [-r.rounded(wide.product(reach, r.gain)) for reach in reaches[:-1]]
    taps = np.concatenate([whitening @ np.array(weights) / r.scales, np.zeros((steps, d, d))])
    direct = taps[np.arange(steps)[:, None] - np.arange(steps)].transpose(0, 2, 1, 3).reshape(steps * d, -1)
    observe = np.vstack([whitening @ r.rounded(reach) for reach in reaches])
    load = np.hstack([r.rounded(gain) / r.scales for gain in gains[::-1]])
    matrix = np.block([[direct, -observe], [load, r.rounded(power)]])
    return np.array([_in_strips(matrix.T), _in_strips(matrix.conj())])


class BlockFilter:
    """Named by the pickle of a model that version 0.1 has used. What it holds is dropped on loading."""


def _in_strips(matrix: Array) -> Array:
    real = real_form(matrix)
    padded = np.pad(real, ((0, 0), (0, -len(real) % filtering.STRIP)))
    return np.ascontiguousarray(padded.reshape(len(real), -1, filtering.STRIP).transpose(1, 0, 2))


class Smoother:
    """All that depends on the model and on n, in wide arithmetic."""

    def __init__(self, model: Model, r: Realization, n: int) -> None:
        self.model, self.realization = model, r
        ladder = r.ladder(n)
        self.power, gramian = state_space.climb(ladder, wide.identity(r.size), n)
        self.stiffness = np.abs(r.state_covariance).max() * np.abs(gramian).max()
        system = wide.plus_product(wide.identity(r.size), r.state_covariance, gramian, 1.0)
        self.posterior, log_det = wide.solve(system, r.state_covariance)
        log_det_sigma = wide.solve(r.noise, r.noise)[1] / r.parts + 2 * float(np.log(r.scales).sum())
        self.log_determinant = n * log_det_sigma + log_det / r.parts
        # The first state matters only until the power of A is zero, which is where a ladder ends.
        self._reach = len(r.column_scales) << len(ladder)

    @classmethod
    def of(cls, model: Model, n: int) -> "Smoother":
        r = model._invertible_realization(n)
        if (plain := cls(model, r, n)).stiffness < _WIDE_STIFFNESS:
            return plain
        for candidate in (r.triangular, r):
            first, second = cls(model, candidate, n), cls(model, candidate.nudged(), n)
            if abs(first.log_determinant - second.log_determinant) <= 1e-10 + 1e-15 * abs(first.log_determinant):
                return first
        raise too_ill_conditioned(n)

    def deviance(self, x: Array) -> float:
        if self.stiffness < _FLOAT_STIFFNESS and (found := self._rounded().deviance(x)) is not None:
            return found
        return self.log_determinant + self._in_wide(x, None)[0]

    def solve(self, sides: Array) -> Array:
        if self.stiffness < _FLOAT_STIFFNESS and (found := self._rounded().solve(sides)) is not None:
            return found
        solutions = np.empty_like(sides)
        for side, solution in zip(sides, solutions, strict=True):
            self._in_wide(side.reshape(-1, self.model.d), solution)
        return solutions

    def forecast(self, x: Array, steps: int) -> tuple[Array, Array]:
        r, d, dtype = self.realization, self.model.d, self.model.dtype
        require_memory(4 * steps * d * r.size * dtype.itemsize, "the forecast", "use fewer steps")
        state = self._last_state(x)
        reach = np.empty((steps, d, len(state)), dtype)  # C F^(h-1)
        rows = np.ascontiguousarray(r.observation[:, :: r.parts])
        sequences.impulse_response(rows, r.dynamics, wide.identity(r.size), reach.view(np.float64))
        reach *= r.scales[:, None]
        uncertainty = r.rounded(wide.product(wide.product(self.power, self.posterior), wide.transpose(self.power)))
        responses = np.concatenate([np.diag(r.scales)[None], reach[:-1] @ r.rounded(r.gain)])
        covariance = _congruent(reach, uncertainty) + np.cumsum(_congruent(responses, r.rounded(r.noise)), axis=0)
        return reach @ state, hermitian(covariance)

    def _rounded(self) -> FloatSmoother:
        r = self.realization
        filters = self.model._memo(("filters", id(r)), lambda: _block_filters(r))
        posterior = np.ascontiguousarray(real_form(r.rounded(self.posterior).T))
        return FloatSmoother(filters, posterior, self._reach, self.log_determinant)

    def _last_state(self, x: Array) -> Array:
        """The best estimate of the state after x."""
        if not self.stiffness < _FLOAT_STIFFNESS or (found := self._rounded().smooth(x)) is None:
            return self._in_wide(x, None)[1]
        r = self.realization
        state = found[:-1].view(x.dtype)
        a, k = r.rounded(r.transition), r.rounded(r.gain)
        for value in x[len(x) - len(x) % block_steps(r.size, self.model.d) :] / r.scales:
            state = a @ state + k @ value
        return state

    def _in_wide(self, x: Array, solution: Array | None) -> tuple[float, Array]:
        """x* T_n^-1 x and the last state. The transpose of a real form is the adjoint's, so rows are conjugates."""
        r = self.realization
        require_memory(10 * x.nbytes, "filtering an ill-conditioned model", "use a shorter series")
        size = power_of_two(np.abs(x / r.scales).max() or np.ones(()))
        source = wide.lift((x.conj() / r.scales / size).view(np.float64))
        gain_t, transition_t = wide.transpose(r.gain), wide.transpose(r.transition)
        forward = np.block([[r.precision, gain_t], [-r.weighted_observation, transition_t]])
        backward = np.block([[wide.identity(r.noise.shape[1]), r.observation], [-r.gain, r.transition]])
        zero = np.zeros((2, 1, r.size))
        pull = filtering.run_wide(backward, filtering.run_wide(forward, source, zero, False)[0], zero, True)[1]
        first = wide.product(pull.copy(), wide.transpose(self.posterior))
        weighted, state = filtering.run_wide(forward, source, first, False)
        solved = filtering.run_wide(backward, weighted, zero, True)[0]
        if solution is not None:
            solution.reshape(x.shape)[:] = solved[0].view(x.dtype).conj() * size / r.scales
        quadratic = float(wide.product(source.reshape(2, 1, -1), solved.reshape(2, -1, 1))[0, 0, 0])
        return quadratic * float(size) * float(size), state[0, 0].copy().view(x.dtype).conj() * size


def hermitian(matrices: Array) -> Array:
    return (matrices + matrices.conj().transpose(0, 2, 1)) / 2


def _congruent(factors: Array, middle: Array) -> Array:
    return factors @ middle @ factors.conj().transpose(0, 2, 1)
