"""Seeded random models that are valid by construction."""

import numbers
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._checks import Array, as_count
from .poles import PoleModel
from .realization import check_state_size


def synthetic(
    d: int = 2,
    K: int = 3,
    m: int | Sequence[int] = 1,
    m0: int = 0,
    radius: float = 0.99,
    seed: int = 0,
    real: bool = False,
) -> PoleModel:
    """A random model with K poles of multiplicity m (one number, or one per pole) and a polynomial of degree m0.

    The first pole has modulus `radius`, and the others lie between that and radius^1.5. Every residue is a full
    matrix, and h^-1 stays within 0.7 of the identity on the disc (up to one constant factor), so the model is well
    conditioned for any radius. With real=True, poles of equal multiplicity pair up and the others are real.
    """
    d, K, m0 = as_count(d, "d"), as_count(K, "K", 0), as_count(m0, "m0", 0)
    check_state_size(d * (K + m0))
    multiplicities = [as_count(each, "m") for each in (m if np.iterable(m) else [m] * K)]  # type: ignore[union-attr]
    if len(multiplicities) != K:
        raise ValueError(f"m must be one number or one per pole, but has {len(multiplicities)} for K = {K}")
    if not isinstance(radius, numbers.Real) or not 0 < radius < 1:
        raise ValueError(f"radius must lie strictly between 0 and 1, not {radius!r}")
    check_state_size(d * (sum(multiplicities) + m0) * (1 if real else 2))
    rng = np.random.default_rng(as_count(seed, "seed", 0))

    def draw(count: int, is_real: bool) -> Array:
        """`count` matrices whose spectral norms add up to 1."""
        matrices = rng.standard_normal((count, d, d)) + (0 if is_real else 1j * rng.standard_normal((count, d, d)))
        return matrices / np.linalg.norm(matrices, 2, axis=(1, 2), keepdims=True) / max(count, 1)

    share = 0.7 / max(K + (m0 > 0), 1)
    mixing = np.eye(d) + 0.3 * draw(1, real)[0]
    poles, residues = [], []
    unpaired: dict[int, int] = {}
    remaining, real_poles = Counter(multiplicities), 0
    for mu, count in enumerate(multiplicities):
        remaining[count] -= 1
        if count in unpaired:
            partner = unpaired.pop(count)
            poles.append(np.conj(poles[partner]))
            residues.append(np.conj(residues[partner]))
            continue
        modulus = radius ** (1 + 0.5 * mu / K)
        on_axis = real and not remaining[count]
        if on_axis:
            direction, real_poles = (-1.0) ** real_poles, real_poles + 1
        else:
            direction = np.exp((1j if real else 2j) * np.pi * (mu + rng.uniform(0.4, 0.9)) / K)
            if real:
                unpaired[count] = mu
        # |1 - conj(p) z| >= 1 - |p| on the disc, which bounds each term.
        bounds = (1 - modulus) ** np.arange(1, count + 1)
        poles.append(modulus * direction)
        residues.append(share * bounds[:, None, None] * draw(count, on_axis) @ mixing)
    return PoleModel(poles, residues, -mixing, share * draw(m0, real) @ mixing)
