"""Slow, obvious references. Nothing here imports the product."""

import json
from pathlib import Path

import flint
import numpy as np
import pytest

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"
flint.ctx.prec = 320


def shared_cases(file):
    """Test parameters from the folder of published cases, or one visible skip."""
    if not (CASES / file).exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=f"../shared/cases/{file} is absent"))]
    return [pytest.param(case, id=case["name"]) for case in json.loads((CASES / file).read_text())]


def error(found, expected, sigma=None):
    """max|difference| / max(1, max|expected|), for series of unit innovation variance."""
    assert np.shape(found) == np.shape(expected)
    deviations = np.ones(1) if sigma is None else np.sqrt(np.atleast_2d(sigma).diagonal().real)
    units = deviations / deviations[:, None]
    return np.abs((found - expected) * units).max() / max(1, np.abs(expected * units).max())


def toeplitz(gamma, n):
    """The covariance matrix of (X_1, ..., X_n)."""
    return np.block([[gamma[i - j] if i >= j else gamma[j - i].conj().T for j in range(n)] for i in range(n)])


def dense_predictor(gamma, n):
    """Regress X_(n+1) on (X_1, ..., X_n)."""
    d = gamma.shape[1]
    whole = toeplitz(gamma, n + 1)
    weights = np.linalg.solve(whole[:-d, :-d], whole[:-d, -d:]).conj().T
    return weights.reshape(d, n, d).transpose(1, 0, 2)[::-1], whole[-d:, -d:] - weights @ whole[:-d, -d:]


def h_inverse(model, z):
    """A pole model's defining formula."""
    value = -np.asarray(model.constant) - sum(z ** (j + 1) * rho for j, rho in enumerate(model.polynomial))
    for pole, terms in zip(model.poles, model.residues, strict=True):
        value = value - sum(rho / (1 - np.conj(pole) * z) ** (j + 1) for j, rho in enumerate(terms))
    return value


def spectral_autocovariance(model, n, points=4096):
    """Integrate a pole model's spectral density. Good to rounding for poles and zeros of modulus up to 0.98."""
    h = np.linalg.inv(
        h_inverse(model, np.exp(2j * np.pi * np.arange(points) / points)[:, None, None]) * np.ones((points, 1, 1))
    )
    return np.fft.fft(h @ h.conj().transpose(0, 2, 1), axis=0)[: n + 1] / points


def _wide(matrix):
    return flint.acb_mat([[flint.acb(complex(x)) for x in row] for row in matrix])


def _star(matrix):
    return matrix.transpose().conjugate()


def _narrow(matrix):
    return np.array([[complex(x) for x in row] for row in matrix.tolist()])


def _exact_lags(ar, ma, sigma, n):
    """Brockwell and Davis's linear equations for gamma(0..p), then the AR recursion."""
    d, p, q = len(sigma), len(ar), len(ma)
    a, b, noise = [_wide(x) for x in ar], [_wide(x) for x in [np.eye(d), *ma]], _wide(sigma)
    zero, psi = flint.acb_mat(d, d), []
    for k in range(q + 1):
        psi.append(sum((a[i] * psi[k - 1 - i] for i in range(min(k, p))), b[k]))

    def forcing(k):
        return sum((b[j] * noise * _star(psi[j - k]) for j in range(k, q + 1)), zero)

    # Unknowns: gamma(-p..p). Equations: the recursion at lags 0..p, and its adjoint at lags 1..p.
    def index(lag, i, j):
        return ((lag + p) * d + i) * d + j

    size = (2 * p + 1) * d * d
    system, right = flint.acb_mat(size, size), flint.acb_mat(size, 1)
    for k in range(-p, p + 1):
        force = forcing(k) if k >= 0 else _star(forcing(-k))
        for i, j in np.ndindex(d, d):
            row = index(k, i, j)
            system[row, row] += 1
            right[row, 0] = force[i, j]
            for lag, c in np.ndindex(p, d):
                if k >= 0:
                    system[row, index(k - lag - 1, c, j)] -= a[lag][i, c]
                else:
                    system[row, index(k + lag + 1, i, c)] -= a[lag][j, c].conjugate()
    x = system.solve(right, algorithm="approx")
    gamma = [flint.acb_mat([[x[index(k, i, j), 0] for j in range(d)] for i in range(d)]) for k in range(p + 1)]
    for k in range(p + 1, n + 1):
        gamma.append(sum((a[i] * gamma[k - 1 - i] for i in range(p)), forcing(k)).mid())
    return gamma[: n + 1]


def exact_autocovariance(ar, ma, sigma, n):
    return np.array([_narrow(lag) for lag in _exact_lags(ar, ma, sigma, n)])


def exact_predictors(ar, ma, sigma, lengths):
    """{n: (phi, V)} by Whittle's recursion in 320-bit arithmetic; coefficients have shape (count, d, d)."""
    gamma = _exact_lags(ar, ma, sigma, max(lengths))
    forward, backward, v, u, answers = [], [], gamma[0], gamma[0], {}
    for n in range(1, max(lengths) + 1):
        delta = gamma[n]
        for j, phi in enumerate(forward):
            delta = delta - phi * gamma[n - 1 - j]
        f, g = (delta.mid() * u.inv()).mid(), (_star(delta).mid() * v.inv()).mid()
        forward, backward = (
            [*((x - f * y).mid() for x, y in zip(forward, backward[::-1], strict=True)), f],
            [*((y - g * x).mid() for y, x in zip(backward, forward[::-1], strict=True)), g],
        )
        v, u = (v - f * _star(delta)).mid(), (u - g * delta).mid()
        if n in lengths:
            answers[n] = np.array([_narrow(phi) for phi in forward]), _narrow(v)
    return answers


def exact_solve(ar, ma, sigma, x):
    """T_n^-1 x and log det T_n, for x of shape (n, d)."""
    (n, d), gamma = x.shape, _exact_lags(ar, ma, sigma, len(x))
    blocks = {k: gamma[k] if k >= 0 else _star(gamma[-k]) for k in range(-n, n)}
    matrix = flint.acb_mat([[blocks[i // d - j // d][i % d, j % d].mid() for j in range(n * d)] for i in range(n * d)])
    solution = _narrow(matrix.solve(_wide(x.reshape(-1, 1)), algorithm="approx"))
    return solution.reshape(n, d), float(abs(matrix.det()).log())


def exact_forecast(ar, ma, sigma, x, steps):
    """The conditional means and covariances of the next values, for a real model."""
    (n, d), gamma = x.shape, _exact_lags(ar, ma, sigma, len(x) + steps)

    def block(rows, columns):
        def entry(i, j):
            lag = i // d - j // d
            return (gamma[lag][i % d, j % d] if lag >= 0 else gamma[-lag][j % d, i % d]).mid()

        return flint.acb_mat([[entry(i, j) for j in columns] for i in rows])

    past, ahead = range(n * d), range(n * d, (n + steps) * d)
    weights = _star(block(past, past).solve(block(past, ahead), algorithm="approx"))
    left = _narrow(block(ahead, ahead) - weights * block(past, ahead)).real.reshape(steps, d, steps, d)
    return _narrow(weights * _wide(x.reshape(-1, 1))).real.reshape(steps, d), np.einsum("iaib->iab", left)
