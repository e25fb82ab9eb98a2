"""Check each statement of the paper numerically."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from .._checks import Array
from ..algorithms import building_blocks as paper
from ..algorithms.closed_form import PoleForm
from ..algorithms.h_sharp import Fractions, factorization_error, sharp_inverse
from ..models.poles import PoleModel
from ..models.synthetic import synthetic
from .asymptotics import DominantPole

_EXACT, _ASYMPTOTIC = 1e-11, 1e-3
_CIRCLE = np.exp(2j * np.pi * np.arange(1024) / 1024)


@dataclass(frozen=True)
class Statement:
    """`figure` is the relative discrepancy; the statement holds if it is within `tolerance`."""

    name: str
    measured: str
    figure: float
    tolerance: float = _EXACT
    should_hold: bool = True

    @property
    def holds(self) -> bool:
        return bool(self.figure <= self.tolerance)

    @property
    def as_documented(self) -> bool:
        return bool(np.isfinite(self.figure)) and self.holds == self.should_hold


def check_claims() -> list[Statement]:
    general = synthetic(d=2, K=3, m=(3, 1, 2), m0=2, radius=0.8, seed=1)
    return [
        *_theorem_2(general),
        *_lemmas(general),
        _theorem_6(general),
        _example_2(),
        _example_5(),
        *_remark_6(general),
        *_section_6(),
    ]


def _gap(found: Array, expected: Array) -> float:
    return float(np.abs(found - expected).max() / np.abs(expected).max())


def _dense_solve(model: PoleModel, n: int) -> Array:
    """The Yule-Walker equations, with autocovariances from an FFT of h h*."""
    h = np.linalg.inv(Fractions.of(model).taylor(_CIRCLE))
    gamma, size = np.fft.fft(h @ paper.adjoints(h), axis=0) / len(h), n * model.d
    transposed = gamma[np.arange(n) - np.arange(n)[:, None]].transpose(1, 3, 0, 2).reshape(size, size)
    solution = np.linalg.solve(transposed, gamma[1 : n + 1].transpose(0, 2, 1).reshape(size, -1))
    return solution.reshape(n, model.d, model.d).transpose(0, 2, 1)


def _theorem_2(model: PoleModel) -> Iterator[Statement]:
    h, sharp = Fractions.of(model), sharp_inverse(model)
    ends = np.cumsum(model.multiplicities)
    # The constructor refuses a lower multiplicity, and any zero in the disc.
    PoleModel(model.poles, np.split(sharp.residues, ends[:-1]), sharp.constant, sharp.polynomial)
    yield Statement("Theorem 2", "h h* = h#* h#, for an outer h# with h's poles", factorization_error(h, sharp))
    points = np.append(model.poles, 0)
    rho, rho_sharp = (np.concatenate([f.residues[ends - 1], f.polynomial[-1:]]) for f in (h, sharp))
    at_h, at_sharp = (paper.adjoints(np.linalg.inv(f.taylor(points))) for f in (h, sharp))
    figure = max(map(_gap, rho @ at_sharp, at_h @ rho_sharp))
    yield Statement("Theorem 2, residues", "rho h#(p)* = h(p)* rho#, at each pole and at 0", figure)


def _lemmas(model: PoleModel) -> Iterator[Statement]:
    h, blocks, terms = Fractions.of(model), paper.BuildingBlocks.of(model), 400
    p = np.array([paper.p_vector(h, lag) for lag in range(terms)])
    yield Statement(
        "Lemma 3", f"Lambda against {terms} terms of its series", _gap(paper.lambda_matrix(h), p.T @ p.conj())
    )
    # The coefficients a_k and a~_k come from an FFT of the functions, not from Proposition 4.
    a, a_sharp = (-np.fft.fft(f.taylor(_CIRCLE), axis=0) / len(_CIRCLE) for f in (h, blocks.sharp))
    gaps = []
    for n in range(1, 7):
        xi = paper.xi_matrix(h, n)
        for vectors, series, factor, residues, extra in (
            (p, a, xi, h.residues, blocks.head),
            (p.conj(), paper.adjoints(a_sharp), xi.conj(), paper.adjoints(blocks.sharp.residues), blocks.tail),
        ):
            closed = np.tensordot(factor, residues, 1).reshape(-1, model.d) + (extra[n - 1] if n <= model.m0 else 0)
            gaps.append(_gap(closed, np.tensordot(vectors[:200].T, series[n : n + 200], 1).reshape(-1, model.d)))
    yield Statement("Lemma 5", "v_n and v~_n against their series, n = 1..6", max(gaps))


def _theorem_6(model: PoleModel) -> Statement:
    gaps = []
    for n in (2, 3, 10, 50):
        found = np.empty((n, model.d, model.d), complex)
        PoleForm(model).fill(found)
        gaps.append(_gap(found, _dense_solve(model, n)))
    return Statement("Theorem 6", "against a dense solve; d = 2, m = (3, 1, 2), m_0 = 2", max(gaps))


def _example_2() -> Statement:
    p = 0.5 + 0.4j
    square = abs(p) ** 2
    r = (1 - square + square**2) ** -0.5
    sharp = sharp_inverse(PoleModel([p], [[[[0, 0], [1, 0]]]], -np.eye(2)))
    printed = r * np.array([[square, 1], [-1, square - 1], [-1, 0], [1 - square, 0]])
    found = np.vstack([sharp.constant, sharp.residues[0]])
    return Statement(
        "Example 2", "the printed rho#, up to a unitary factor", _gap(found @ found.conj().T, printed @ printed.T)
    )


def _example_5() -> Statement:
    model, n, eye = synthetic(d=2, K=3, radius=0.8, seed=2), 7, np.eye(2)
    p, rho, sharp = model.poles, np.concatenate(model.residues), sharp_inverse(model)
    theta = block_diag(*(p[:, None, None] * np.linalg.inv(sharp.taylor(p)) @ paper.adjoints(rho)))
    cauchy = 1 / (1 - np.outer(p, p.conj()))
    gram, pi_theta = np.kron(cauchy, eye), np.kron(np.diag(p**n), eye) @ theta
    c0 = -np.linalg.inv(model.constant + rho.sum(axis=0))
    loop = pi_theta.conj().T @ gram.T @ pi_theta @ gram
    left = np.tile(c0, 3) @ np.linalg.solve(np.eye(6) - loop, pi_theta.conj().T)
    found = []
    for j in range(1, n + 1):
        v = np.kron(cauchy * p.conj() ** j, eye) @ rho.reshape(-1, 2)
        v_tilde = np.kron(cauchy.conj() * p ** (n - j + 1), eye) @ paper.adjoints(sharp.residues).reshape(-1, 2)
        found.append(c0 @ np.tensordot(p.conj() ** j, rho, 1) + left @ (gram.T @ pi_theta @ v + v_tilde))
    figure = _gap(np.array(found), _dense_solve(model, n))
    return Statement("Example 5", "its explicit matrices against a dense solve", figure)


def _remark_6(model: PoleModel) -> Iterator[Statement]:
    h, pairs = Fractions.of(model), list(zip(model.poles.conj(), model.multiplicities, strict=True))
    jordan = block_diag(*(q * np.eye(m) + np.eye(m, k=1) for q, m in pairs))
    triangle = block_diag(*(q * np.triu(np.ones((m, m))) for q, m in pairs))
    for version, blocks, step in (
        ("as printed", "Jordan blocks", jordan),
        ("corrected", "conj(p) times ones", triangle),
    ):
        figure = max(_gap(paper.xi_matrix(h, n) @ step, paper.xi_matrix(h, n + 1)) for n in range(1, 6))
        yield Statement(
            f"Remark 6, {version}", f"Xi_(n+1) = Xi_n J with {blocks}", figure, should_hold=step is triangle
        )


def _section_6() -> Iterator[Statement]:
    n, modulus = 10**5, 0.6
    examples = (synthetic(d=2, K=2, m=(m, 1), m0=1, radius=modulus, seed=3) for m in (1, 2))
    models = [DominantPole(paper.BuildingBlocks.of(example)) for example in examples]
    sums = np.array([each.scaled_distance(n) / each.scaled_asymptote(n) for each in models])
    limits = np.array([each.scaled_distance(n) / each.scaled_tail(n) / each.baxter_limit() for each in models])
    for name, ratios in (("Theorem 8", sums), ("Corollary 9", limits)):
        # As printed, each right-hand side is the corrected one over |p_1|.
        for version, ratio in (("as printed", ratios * modulus), ("corrected", ratios)):
            measured = f"left / right = {ratio[0]:.4f}, {ratio[1]:.4f} for m_1 = 1, 2; |p_1| = {modulus}"
            figure = float(np.abs(ratio - 1).max())
            yield Statement(f"{name}, {version}", measured, figure, _ASYMPTOTIC, version == "corrected")
