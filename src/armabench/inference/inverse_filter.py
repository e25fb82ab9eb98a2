"""The filter that recovers the innovations, a block of steps at a time, so that BLAS does the long loops.

Arrays here are (k, blocks, steps * d): k series, cut into blocks and padded with zeros.
"""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, NotApplicable, require_memory
from ..kernels import sequences, state_space, wide
from ..models.base import Model
from ..models.realization import Realization


@dataclass(frozen=True)
class BlockFilter:
    """On row vectors: e = x @ direct - s @ observe, and the next state is transition @ s + x @ load.

    x is in the series' own units, and e is whitened.
    """

    direct: Array
    observe: Array
    load: Array
    transition: Array
    log_det_sigma: float

    @classmethod
    def of(cls, r: Realization) -> "BlockFilter":
        d = len(r.scales)
        steps = max(24 // d, min(r.size, 128) // d, 2)
        reaches, gains, power = [r.observation], [r.gain], r.transition
        for _ in range(steps - 1):
            reaches.append(wide.product(reaches[-1], r.transition))
            gains.append(wide.product(r.transition, gains[-1]))
            power = wide.product(r.transition, power)
        lower = np.linalg.cholesky(r.rounded(r.noise))
        whitening = np.linalg.inv(lower)
        weights = [np.eye(d)] + [-r.rounded(wide.product(reach, r.gain)) for reach in reaches[:-1]]
        taps = np.concatenate([whitening @ np.array(weights) / r.scales, np.zeros((steps, d, d))])
        direct = taps[np.arange(steps) - np.arange(steps)[:, None]].transpose(0, 3, 1, 2).reshape(steps * d, -1)
        observe = np.vstack([whitening @ r.rounded(reach) for reach in reaches]).T
        load = np.hstack([r.rounded(gain) / r.scales for gain in gains[::-1]]).T
        log_det_sigma = 2 * float(np.log(lower.diagonal().real * r.scales).sum())
        return cls(direct, observe.copy(), load.copy(), r.rounded(power), log_det_sigma)


class Smoothed:
    """The innovations of k series of shape (k, n, d), given the best estimate of the unknown first state.

    With G the filter from a zero state, O the stack of C A^(t-1) and S = I (x) Sigma^-1,
    T_n^-1 = G* S (G - O Pi O* S G), where Pi = (I + P Q_n)^-1 P.
    """

    def __init__(self, model: Model, series: Array) -> None:
        count, n, d = series.shape
        require_memory(5 * series.size * model.dtype.itemsize, "filtering the series", "use a shorter one")
        r = self.realization = model._invertible_realization(n)
        f = self.filter = model._memo(("filter", id(r)), lambda: BlockFilter.of(r))
        self.power, gramian = state_space.climb(r.ladder(n), n)
        system = wide.plus_product(wide.identity(r.size), r.state_covariance, gramian, 1.0)
        self.posterior, log_det = wide.solve(system, r.state_covariance)
        self.log_determinant = n * f.log_det_sigma + log_det / r.parts
        self.length, width = n * d, len(f.direct)
        x = np.empty((count, self.length // width + 1, width), model.dtype)
        x.reshape(count, -1)[:, : self.length] = series.reshape(count, -1)
        self._clear_padding(x)
        self.states = np.zeros((*x.shape[:2], len(f.transition)), model.dtype)
        np.matmul(x[:, :-1], f.load, out=self.states[:, 1:])
        sequences.scan(f.transition, self.states, False)
        self.innovations = x @ f.direct
        self._subtract(self.states)
        self._estimate_first_state(r.rounded(wide.solve(system, wide.identity(r.size))[0]))

    def _estimate_first_state(self, system_inverse: Array) -> None:
        """Find s = P m, where m = O* S e is what remains of the innovations' pull on s. Refine while that helps."""
        r = self.realization
        self.first_state = np.zeros_like(self.states[:, 0])
        self.multiplier = np.zeros_like(self.first_state)
        step = r.rounded(self.posterior)
        for attempt in range(5):
            self.pulls = self._pull_back()
            imbalance = self.pulls[:, 0] - self.multiplier
            change = imbalance @ step.T
            # change* imbalance is the drop in x* T^-1 x that this step would give.
            if attempt and (np.abs((change.conj() * imbalance).sum(axis=1)) <= 1e-20 * self.quadratic_form()).all():
                return
            self.first_state += change
            self.multiplier += imbalance @ system_inverse.conj()
            states = np.zeros_like(self.states)
            states[:, 0] = change
            sequences.scan(self.filter.transition, states, False)
            self._subtract(states)
            self.states += states
        raise NotApplicable(
            "the covariance matrix of this model is too ill-conditioned at this length: it has repeated roots on or "
            "very near the unit circle. Use a shorter series"
        )

    def _clear_padding(self, blocks: Array) -> None:
        blocks.reshape(len(blocks), -1)[:, self.length :] = 0

    def _subtract(self, states: Array) -> None:
        _subtract_product(self.innovations, states, self.filter.observe)
        self._clear_padding(self.innovations)

    def _pull_back(self) -> Array:
        """O* S e from each block on."""
        pulls = self.innovations @ self.filter.observe.conj().T
        sequences.scan(np.ascontiguousarray(self.filter.transition.conj().T), pulls, True)
        return pulls

    def quadratic_form(self) -> Array:
        """x* T_n^-1 x for each series, as a sum of two terms that cannot cancel."""
        parts = zip(self.innovations, self.first_state, self.multiplier, strict=True)
        return np.array([np.vdot(e, e).real + abs(np.vdot(state, multiplier)) for e, state, multiplier in parts])

    def solution(self) -> Array:
        """T_n^-1 x = G* S e, as (k, n d)."""
        blocks = self.innovations @ self.filter.direct.conj().T
        _subtract_product(blocks[:, :-1], self.pulls[:, 1:], self.filter.load.conj().T)
        return blocks.reshape(len(blocks), -1)[:, : self.length]


def _subtract_product(target: Array, left: Array, right: Array) -> None:
    """target -= left @ right, with no temporary."""
    from scipy.linalg import get_blas_funcs

    gemm = get_blas_funcs("gemm", (target,))
    for rows, factor in zip(target, left, strict=True):
        if len(rows):
            gemm(-1, right.T, factor.T, 1, rows.T, overwrite_c=True)
