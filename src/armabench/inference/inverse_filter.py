"""The filter that recovers the innovations, and the estimate of its unknown first state.

With G the filter from a zero state, O the stack of C A^(t-1), S = I (x) Sigma^-1 and Pi = (I + P Q_n)^-1 P,

    T_n^-1 = G* S (G - O Pi O* S G).
"""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, NotApplicable
from ..kernels import filtering, state_space, wide
from ..models.base import Model
from ..models.realization import Realization, real_form


@dataclass(frozen=True)
class BlockFilter:
    """`forward` takes (x, s) of one block to (whitened innovations, next s), and `backward` is its adjoint."""

    forward: Array
    backward: Array
    steps: int
    log_det_sigma: float

    @classmethod
    def of(cls, r: Realization) -> "BlockFilter":
        d = len(r.scales)
        steps = -(-min(max(r.size, 8), 128) // (4 * d)) * 4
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
        log_det_sigma = 2 * float(np.log(lower.diagonal().real * r.scales).sum())
        return cls(_in_strips(matrix.T), _in_strips(matrix.conj()), steps, log_det_sigma)


def _in_strips(matrix: Array) -> Array:
    real = real_form(matrix)
    padded = np.pad(real, ((0, 0), (0, -len(real) % filtering.STRIP)))
    return np.ascontiguousarray(padded.reshape(len(real), -1, filtering.STRIP).transpose(1, 0, 2))


class Smoother:
    """All that depends on the model and on n, but not on the series."""

    def __init__(self, model: Model, n: int) -> None:
        r = self.realization = model._invertible_realization(n)
        self.filter = model._memo(("filter", id(r)), lambda: BlockFilter.of(r))
        ladder = r.ladder(n)
        self.power, gramian = state_space.climb(ladder, n)
        system = wide.plus_product(wide.identity(r.size), r.state_covariance, gramian, 1.0)
        inverse, log_det = wide.solve(system, wide.identity(r.size))
        self.posterior = wide.product(inverse, r.state_covariance)
        self.log_determinant = n * self.filter.log_det_sigma + log_det / r.parts
        self._step, self._multiplier_step = r.rounded(self.posterior), r.rounded(inverse).conj().T
        # The first state matters only until the power of A is zero, which is where a ladder ends.
        self._reach = len(r.column_scales) << len(ladder)

    def smooth(self, x: Array, solution: Array | None = None) -> tuple[float, Array]:
        """x* T_n^-1 x, and the state after the last whole block. `solution`, if given, receives T_n^-1 x.

        The best first state is s = P m, where m = O* S e is what remains of the innovations' pull on it.
        """
        source = x.reshape(-1).view(np.float64)
        innovations, head = np.empty_like(source), source[: self._reach]
        first, multiplier, state = np.zeros((3, len(self._step)), x.dtype)
        filtering.run(self.filter.forward, head, innovations, state.view(np.float64), False)
        imbalance = self._pull(innovations[: len(head)])
        change = self._step @ imbalance
        for _ in range(4):  # rounding in the filter calls for more than one step if roots are repeated
            first += change
            multiplier += self._multiplier_step @ imbalance
            state[:] = first
            filtering.run(self.filter.forward, source, innovations, state.view(np.float64), False)
            pull = self._pull(innovations[: len(head)]) if solution is None else self._pull(innovations, solution)
            imbalance = pull - multiplier
            change = self._step @ imbalance
            # Neither term is negative, so nothing cancels; change* imbalance is what another step would take off.
            quadratic = float(np.vdot(innovations, innovations) + abs(np.vdot(first, multiplier)))
            if abs(np.vdot(change, imbalance)) <= 1e-20 * quadratic:
                return quadratic, state
        raise NotApplicable(
            "the covariance matrix of this model is too ill-conditioned at this length: it has repeated roots on or "
            "very near the unit circle. Use a shorter series"
        )

    def _pull(self, innovations: Array, solution: Array | None = None) -> Array:
        """O* S e. The same backward pass gives G* S e."""
        target = np.empty_like(innovations) if solution is None else solution.reshape(-1).view(np.float64)
        state = np.zeros(len(self._step), self._step.dtype)
        filtering.run(self.filter.backward, innovations, target, state.view(np.float64), True)
        return -state
