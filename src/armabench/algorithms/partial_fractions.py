"""Find the poles and residues of a VARMA model."""

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np

from .._checks import Array, NotApplicable
from ..kernels import simple_poles
from ..models.poles import PoleModel, with_simple_poles
from ..models.realization import Realization
from ..models.varma import VARMA
from .h_sharp import binomial

# Roots closer than the first number merge into one multiple pole. Those smaller than the second join the polynomial
# part. Neither is an approximation to speak of: each series runs until its terms fall below rounding.
_GROUPINGS = [(1e-6, 1e-7), (1e-3, 0.01), (0.02, 0.1), (0.1, 0.3), (0.02, 0.55), (0.3, 0.7)]
_MAX_MULTIPLICITY = 24
_MAX_DEGREE = 400
_Parts = Iterable[tuple[complex, Array]]


def candidates(model: VARMA) -> Iterator[tuple[PoleModel, float]]:
    """Pole forms of the model under ever coarser groupings of its roots. The caller must verify them.

    With each comes a bound on how many roundings its terms are off by. Only simple roots have a finite one.
    """
    r = model._realization
    roots, left, right, radius = _eigenvectors(r)
    if radius > 1:
        try:
            r = model._invertible_realization(10**7)
        except NotApplicable:
            return
        roots, left, right, radius = _eigenvectors(r)
    if not radius <= 1 - 1e-9:
        raise NotApplicable(
            "an MA root is on or all but on the unit circle, where the pole form is undefined; use method='state_space'"
        )
    tried = set()
    poles, terms, roundings = simple_poles.fractions(r.matrices, r.scales, roots, left.T, right.T, *_GROUPINGS[0])
    if roundings < np.inf:
        with contextlib.suppress(ValueError):
            yield with_simple_poles(poles, terms), roundings / (1 - radius) if r is model._realization else np.inf
        tried.add(tuple(_group(roots, *_GROUPINGS[0])))
    a, k, c, noise = map(r.rounded, r.matrices)
    whitening = np.linalg.inv(np.linalg.cholesky(noise))
    for distance, tiny in _GROUPINGS:
        if (labels := tuple(_group(roots, distance, tiny))) not in tried:
            tried.add(labels)
            try:
                with np.errstate(all="ignore"):
                    parts = _split(a, k, c, roots, np.array(labels), left, right)
                    candidate = _assemble(parts, whitening, r.scales, model.dtype.kind == "f")
            except ValueError:  # which includes NumPy's LinAlgError
                continue
            yield candidate, np.inf


def _eigenvectors(realization: Realization) -> tuple[Array, Array, Array, float]:
    """A's eigenvalues, its left and its right eigenvectors as columns, and its spectral radius."""
    from scipy.linalg import lapack  # scipy.linalg.eig takes five times as long on a small matrix

    roots, left, right, failed = lapack.zgeev(realization.rounded(realization.transition))
    if failed:
        raise NotApplicable("the MA roots could not be computed; use method='state_space'")
    return roots, left, right, max(map(abs, roots.tolist()))


def _group(roots: Array, distance: float, tiny: float) -> list[int]:
    """A label for each root: -1 if it is tiny, and otherwise one that it shares with its neighbours."""
    small = np.abs(roots) < tiny
    close = (np.abs(roots - roots[:, None]) < distance) & ~(small | small[:, None])
    labels = np.arange(len(roots))
    if np.count_nonzero(close) > len(roots) - np.count_nonzero(small):
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(close, directed=False)[1]
    return np.where(small, -1, labels).tolist()


def _split(
    a: Array, k: Array, c: Array, roots: Array, labels: Array, left: Array, right: Array
) -> Iterator[tuple[complex, Array]]:
    """For each group of roots, its centre q and the moments C N^l K of its part q + N of A."""
    from scipy import linalg

    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        centre = 0j if label < 0 else complex(roots[members].mean())
        if a.dtype.kind == "f" and labels[np.abs(roots - centre.conjugate()).argmin()] == label:  # its own mirror image
            centre = complex(centre.real)
        if len(members) == 1:
            x, y = right[:, members], left[:, members].conj().T
            block, c_part, k_part = roots[members, None], c @ x, y @ k / (y @ x)
        else:
            t, z, count = linalg.schur(
                a.astype(complex), sort=lambda root, label=label: labels[np.abs(roots - root).argmin()] == label
            )
            if count != len(members):
                raise ValueError("the group is not separate from the other roots")
            block, c_part, k_part = t[:count, :count], c @ z[:, :count], z[:, :count].conj().T @ k
            if count < len(a):
                coupling = linalg.solve_sylvester(block, -t[count:, count:], t[:count, count:])
                k_part = k_part + coupling @ (z[:, count:].conj().T @ k)
        yield centre, _moments(block - centre * np.eye(len(block)), k_part, c_part, centre)


def _moments(nilpotent: Array, k: Array, c: Array, centre: complex) -> Array:
    """C N^l K, for as long as it adds more than rounding to any coefficient."""
    moments, quiet = [], 0
    for power in range(_MAX_MULTIPLICITY if centre else _MAX_DEGREE):
        moments.append(c @ k)
        quiet = quiet + 1 if np.abs(moments[-1]).max() < simple_poles.NEGLIGIBLE * (1 - abs(centre)) ** power else 0
        k = nilpotent @ k
        if quiet >= len(nilpotent) or np.abs(c).max() * np.abs(k).max() < 1e-15 * (1 - abs(centre)) ** (power + 1):
            return np.array(moments[: len(moments) - quiet], complex).reshape(-1, len(c), len(c))
    raise ValueError("the group's series does not converge")


def _as_residues(terms: Array, centre: complex) -> Array:
    powers = np.arange(1, len(terms) + 1)
    weights = binomial(powers, powers[:, None]) * (-1.0) ** (powers - powers[:, None]) / centre**powers
    return np.tensordot(weights, terms, 1)


def _assemble(parts: _Parts, whitening: Array, scales: Array, real: bool) -> PoleModel:
    """h^-1 = Sigma^-1/2 (I - sum of z^(l+1) M_l / (1 - q z)^(l+1)), rewritten in powers of 1 / (1 - q z)."""
    poles, residues = [], []
    polynomial = np.empty((0, *whitening.shape))
    for centre, moments in parts:
        terms = whitening @ moments / scales
        if centre == 0:
            polynomial = terms.real if real else terms
        elif len(terms) and not (real and centre.imag < 0):
            rho = terms / centre if len(terms) == 1 else _as_residues(terms, centre)
            poles.append(centre.conjugate())
            residues.append(rho.real if real and centre.imag == 0 else rho)
            if real and centre.imag > 0:
                poles.append(centre)
                residues.append(rho.conj())
    constant = -whitening / scales - sum(rho.sum(axis=0) for rho in residues)
    return PoleModel(poles, residues, constant.real if real else constant, polynomial)
