"""The paper's Theorem 6, from poles and residues.

The poles of a VARMA are the eigenvalues of its filter's matrix A. Close roots merge into one multiple pole, and tiny
ones join the polynomial part. The result is trusted if eps s (4^(m-1) s + r) is within 5e-10, where s bounds
|h| |h^-1|, m is the highest multiplicity, and the poles and residues may be r roundings off. Otherwise h_sharp must
match the spectrum on the unit circle, and the coefficients must match those of `state_space`.
"""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._checks import Array, NotApplicable, TooLarge
from ..kernels import pole_bound, threads
from ..models.base import Model
from ..models.poles import PoleModel
from ..models.varma import VARMA
from . import autocovariances, dense, partial_fractions, state_space
from .building_blocks import BuildingBlocks
from .h_sharp import Fractions, factorization_error

MAX_SIZE = 1024  # of d M
# The promise is 1e-8 at every n. A model whose error bound is above this is probed, but at only some n.
_TOLERANCE = 5e-10


class PoleForm:
    """A pole model made ready for any n >= m_0. The model keeps this, so this must not keep the model."""

    def __init__(self, model: PoleModel) -> None:
        if (size := model.d * sum(model.multiplicities)) > MAX_SIZE:
            raise TooLarge(f"d M = {size:,} is past closed_form's limit of {MAX_SIZE:,}; use method='state_space'")
        self.polynomial, self.m0, self.c0, self.real = model.polynomial, model.m0, model._c0, model.dtype.kind == "f"
        self.blocks = BuildingBlocks.of(model) if size else None

    def fill(self, out: Array) -> Array:
        blocks, m0, (n, d, _) = self.blocks, self.m0, out.shape
        if blocks is None:  # a pure autoregression (Remark 3)
            out[m0:] = 0
            out[:m0] = self._typed(self.c0 @ self.polynomial)
            return self._typed(self.c0 @ self.c0.conj().T)
        kernels, (poles, orders, terms), covariance = _kernels(), blocks.h, np.empty((d, d), out.dtype)
        view, covariance_view = (out, covariance) if self.real else (out.view(np.float64), covariance.view(np.float64))
        block = _block_length(n, view.size // n, len(poles) * view.shape[2] // d)
        table, ends = kernels.solve_theorem((poles, orders, terms), *blocks[2:], n, block, covariance_view)
        segments = -(-(n // block) // kernels.SEGMENT_BLOCKS)
        threads.split(lambda *span: kernels.fill(poles, orders, table, block, *span, view), segments, out.nbytes)
        if m0:
            ends = ends.real if self.real else ends
            out[:m0] += ends[:m0]
            out[n - m0 :] += ends[: m0 - 1 : -1]
        return covariance

    def _typed(self, values: Array) -> Array:
        return values.real.copy() if self.real else values


@functools.cache
def _kernels() -> Any:
    """They load scipy.linalg, which `import armabench` does without."""
    from ..kernels import pole_form

    return pole_form


@functools.lru_cache(256)
def _block_length(n: int, entries: int, rows: int) -> int:
    """Balance the table, whose cost grows with the block, against stepping from block to block.

    A row of the table has a bounded length, so that the table stays in the caches and the memory does not grow with n.
    """
    length = min(2 * math.isqrt(n // entries), (1024 if rows <= 16 else 512) // entries)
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
        candidates = [(model, 0.0)]
    elif isinstance(model, VARMA):
        candidates = partial_fractions.candidates(model)
    for candidate, roundings in candidates:
        try:
            form = PoleForm(candidate)
            if error_bound(candidate, form, roundings) <= _TOLERANCE:
                return form
            with np.errstate(all="ignore"):
                if all(error <= _TOLERANCE for error in _errors(form, model)):
                    return form
        except TooLarge:
            raise
        except (ValueError, np.linalg.LinAlgError):
            continue
    return None


def error_bound(model: PoleModel, form: PoleForm, roundings: float) -> float:
    """One rounding, times a bound on the condition number of every T_n that also grows as the fractions cancel.

    Each further power of a pole brings binomial coefficients, whose sums may cancel too. Fractions that are off by
    some `roundings` describe another spectral density, and the square root of that bound is what amplifies them.
    """
    h = form.blocks.h if form.blocks else Fractions.of(model)
    spread = pole_bound.magnitude(*h, form.c0) * pole_bound.response(*model._realization.matrices)
    cancelling = 4.0 ** min(max(model.multiplicities, default=1) - 1, 100)
    return 2.0**-53 * spread * (spread * cancelling + roundings)


def _errors(form: PoleForm, model: Model) -> Iterable[float]:
    """h_sharp's residual, then the distance from the root-free form at short histories and at far lags."""
    least = max(form.m0, 1)
    if form.blocks and model.d > 1:  # for one series, h_sharp is h
        yield factorization_error(form.blocks.h, form.blocks.sharp) / 10
    memory = int(2 / (1 - max(map(abs, form.blocks.h.poles.tolist())))) if form.blocks else 0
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
