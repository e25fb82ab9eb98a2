"""The paper's Theorem 6, from poles and residues."""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._checks import Array, NotApplicable, TooLarge
from ..kernels import pole_blocks, threads
from ..models.base import Model
from ..models.poles import PoleModel
from ..models.varma import VARMA
from . import autocovariances, dense, partial_fractions, state_space
from .building_blocks import BuildingBlocks
from .h_sharp import Fractions, factorization_error

MAX_SIZE = 1024  # of d M
# The promise is 1e-8 at every n. A model whose error bound is above the first is probed, at only some n.
_TRUSTED_BOUND, _PROBE_TOLERANCE = 2e-11, 5e-10


class PoleForm:
    """A pole model made ready for any n >= m_0. The model keeps this, so this must not keep the model."""

    def __init__(self, model: PoleModel) -> None:
        if (size := model.d * sum(model.multiplicities)) > MAX_SIZE:
            raise TooLarge(f"d M = {size:,} is past closed_form's limit of {MAX_SIZE:,}; use method='state_space'")
        self.poles, self.polynomial, self.m0 = model.poles, model.polynomial, model.m0
        self.real = model.dtype.kind == "f"
        self.blocks = BuildingBlocks.of(model) if size else None
        self.c0 = model._c0
        if self.blocks:
            rows = [
                (term, part)
                for term, pole in enumerate(self.blocks.h.poles.tolist())
                for part in range(1 if pole.imag == 0 else 2)
                if not (self.real and pole.imag < 0)
            ]
            self._rows = np.array(rows, np.int64)

    def fill(self, out: Array) -> Array:
        blocks, m0, n = self.blocks, self.m0, len(out)
        if blocks is None:  # a pure autoregression (Remark 3)
            out[m0:] = 0
            out[:m0] = self._typed(self.c0 @ self.polynomial)
            return self._typed(self.c0 @ self.c0.conj().T)
        kernels = _kernels()
        poles, orders, view = blocks.h.poles, blocks.h.orders, out.view(np.float64)
        first, second, covariance, forward, backward = kernels.solve_theorem(poles, orders, blocks.kernel_input, n)
        block = _block_length(n, view[0].size, len(self._rows))
        table = kernels.tabulate(poles, orders, self._rows, first, second, block, self.real)
        whole, segment = n - n % block, block * kernels.SEGMENT_BLOCKS

        def fill_segments(start: int, stop: int) -> None:
            kernels.fill(poles, orders, self._rows, table, block, (start * segment, min(stop * segment, whole)), view)

        threads.split(fill_segments, -(-whole // segment), out.nbytes)
        if whole < n:  # the last block overlaps its neighbour
            kernels.fill(poles, orders, self._rows, table, block, (n - block, n), view)
        if m0:
            out[:m0] += self._typed(blocks.c0 @ self.polynomial + forward @ blocks.head)
            out[n - m0 :] += self._typed(backward @ blocks.tail)[::-1]
        if self.real:
            covariance = covariance.real
        return (covariance + covariance.conj().T) / 2

    def _typed(self, values: Array) -> Array:
        return values.real.copy() if self.real else values


@functools.cache
def _kernels() -> Any:
    """They load scipy.linalg, which `import armabench` does without."""
    from ..kernels import pole_form

    return pole_form


@functools.lru_cache(256)
def _block_length(n: int, entries: int, rows: int) -> int:
    """Balance the table, whose cost grows with the block, against stepping from block to block."""
    length = min(2 * math.isqrt(n // entries), min(2048, 16384 // rows) // entries)
    return min(n, max(length // 8 * 8, 8))


def predict(model: Model, out: Array) -> Array:
    form = prepare(model)
    if len(out) >= form.m0:
        return form.fill(out)
    # Theorem 6 starts at n = m_0.
    gamma = model.autocovariance(len(out))
    covariance = dense.solve(gamma, out)
    if not autocovariances.error_estimate(gamma[0], out, covariance) <= 1e-8:
        raise NotApplicable("n < m_0 needs a direct solve, which is too ill-conditioned here; use method='state_space'")
    return covariance


def prepare(model: Model) -> PoleForm:
    """The verified pole form, kept with the model."""
    form = model._memo("pole form", lambda: _find_form(model))
    if form is None:
        raise NotApplicable(
            "the partial fractions of this model could not be verified to 1e-8: its MA roots are clustered, tiny or "
            "very near the unit circle. Use method='state_space', which needs no roots"
        )
    return form


def _find_form(model: Model) -> PoleForm | None:
    candidates: Iterable[tuple[PoleModel, float]] = []
    if isinstance(model, PoleModel):
        candidates = [(model, 1.0)]
    elif isinstance(model, VARMA):
        candidates = partial_fractions.candidates(model)
    for candidate, roundings in candidates:
        try:
            with np.errstate(all="ignore"):
                form = PoleForm(candidate)
                if roundings * error_bound(candidate, form) <= _TRUSTED_BOUND:
                    return form
                if all(error <= _PROBE_TOLERANCE for error in _errors(form, model)):
                    return form
        except TooLarge:
            raise
        except (ValueError, np.linalg.LinAlgError):
            continue
    return None


def error_bound(model: PoleModel, form: PoleForm) -> float:
    """One rounding, times a bound on the condition number of every T_n that also grows as the fractions cancel.

    Each further power of a pole brings binomial coefficients, whose sums may cancel too.
    """
    h = form.blocks.h if form.blocks else Fractions.of(model)
    inverse = pole_blocks.magnitude(h.poles, h.orders, h[2:], form.c0)
    condition = inverse * model._realization.largest_response()
    return 2.0**-53 * condition * condition * 4.0 ** min(max(model.multiplicities, default=1) - 1, 100)


def _errors(form: PoleForm, model: Model) -> Iterable[float]:
    """h_sharp's residual, then the distance from the root-free form at short histories and at far lags."""
    least = max(form.m0, 1)
    if form.blocks:
        yield factorization_error(form.blocks.h, form.blocks.sharp) / 10
    memory = int(2 / (1 - np.abs(form.poles).max(initial=0)))
    lengths = [0, 1, 2, 5, 14, 60]
    if isinstance(model, VARMA):  # computed poles are off by a rounding error that grows with the lag
        longest = min(4 * memory, (1 << 20) // model.d**2)
        lengths += [longest >> shift for shift in (0, 2, 4, 6) if longest >> shift > 60]
    scales = np.linalg.norm(form.c0, axis=1)
    units = scales / scales[:, None]
    for n in lengths:
        found, expected = np.empty((2, least + n, model.d, model.d), model.dtype)
        covariance, reference = form.fill(found), state_space.predict(model, expected)
        yield np.abs((found - expected) * units).max() / max(1.0, np.abs(expected * units).max())
        deviations = np.sqrt(reference.diagonal().real)
        yield np.abs((covariance - reference) / np.outer(deviations, deviations)).max()
