"""Solves, likelihoods, forecasts and fits, each beside its rival."""

import functools
import importlib.util
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import linalg

from .._checks import Array, NotApplicable
from ..algorithms import banded
from ..inference.fitting import fit_least_squares
from ..inference.toeplitz import forecast, loglikelihood, solve
from ..models.varma import VARMA
from ..records.curves import TOLERANCE, Curve
from .answers import relative_error, toeplitz_product
from .workload import Job, Limits, Scope, Workload, ladder

RIVALS = {
    "solve": ("banded_solve",),
    "loglikelihood": ("statsmodels_loglike", "as311"),
    "forecast": ("statsmodels_forecast",),
    "fit_least_squares": ("statsmodels_fit",),
}
_STEPS, _HISTORY = 10, 20
# AS 311 drops the weights of the inverse MA filter below this. By default it keeps them all, for the same answer in up
# to 2.5 times as long.
_AS311_CUTOFF = 1e-16


def example(d: int, n: int, p: int = 1) -> tuple[VARMA, Array]:
    """A well-identified VARMA(p, 1), for p = 1 or 2, and n values of it."""
    ring = np.roll(np.eye(d), 1, axis=0)
    factors = [0.4 * np.eye(d) + 0.2 * ring, 0.3 * np.eye(d) + 0.1 * ring.T][:p]  # each is A in a factor 1 - A B
    ar = factors if p == 1 else [factors[0] + factors[1], -factors[0] @ factors[1]]
    model = VARMA(ar, [0.6 * np.eye(d) - 0.1 * ring.T], 0.8 * np.eye(d) + 0.2)
    shocks = np.random.default_rng(0).standard_normal((n + 200, d)) @ np.linalg.cholesky(model.sigma).T
    x = shocks[1:] + np.dot(shocks[:-1], model.ma[0].T)
    for factor in factors:
        for lag in 2 ** np.arange(7):  # (1 - A B)^-1 = (1 + A B)(1 + A^2 B^2)..., and A^128 is below rounding
            x[lag:] += np.dot(x[:-lag], np.linalg.matrix_power(factor, lag).T)
    return model, x[-n:]


def banded_solve(model: VARMA, b: Array) -> Array:
    """T_n^-1 b by Ansley's filter and LAPACK's banded Cholesky, for a real model and n > p."""
    filtered, p = b.copy(), len(model.ar)
    for lag, matrix in enumerate(model.ar, 1):
        filtered[p:] -= np.dot(b[p - lag : -lag], matrix.T)
    stored = banded.assemble(banded.prepare(model), len(b))
    flat = linalg.solveh_banded(stored, filtered.reshape(-1), True, True, lower=True, check_finite=False)
    solution = flat.reshape(b.shape)
    for lag, term in enumerate([np.dot(solution[p:], matrix) for matrix in model.ar], 1):
        solution[p - lag : -lag] -= term
    return solution


def _solve_job(function: Callable[[VARMA, Array], Array], d: int, n: int) -> Job:
    model, x = example(d, n)

    def error(answer: Array) -> float:
        return relative_error(toeplitz_product(model.autocovariance(n), answer), x)

    return Job(lambda model: function(model, x), error, model)


def _likelihood_job(rival: Callable[[VARMA, Array], Callable[[], float]] | None, d: int, n: int, p: int = 1) -> Job:
    """A rival starts from the coefficients at every call, so its job has no model to build."""
    model, x = example(d, n, p)

    def error(answer: float) -> float:
        factor = linalg.cholesky_banded(banded.assemble(banded.prepare(model), n), lower=True)
        deviance = x.size * np.log(2 * np.pi) + 2 * np.log(factor[0]).sum() + np.vdot(x, banded_solve(model, x))
        return relative_error(answer, -deviance / 2)

    return Job(rival(model, x), error) if rival else Job(lambda model: loglikelihood(model, x), error, model)


def _statsmodels_likelihood(model: VARMA, x: Array) -> Callable[[], float]:
    rival, parameters = _statsmodels(model, x)
    if model.d > 1:
        return lambda: rival.loglike(parameters)
    from statsmodels.tsa.innovations.arma_innovations import arma_loglike

    series, ar, ma, variance = x[:, 0], model.ar.flatten(), model.ma.flatten(), model.sigma.item()
    return lambda: arma_loglike(series, ar, ma, variance)


def _as311_likelihood(model: VARMA, x: Array) -> Callable[[], float]:
    """Mauricio's Algorithm AS 311, in C. Its MA sign is minus."""
    if importlib.util.find_spec("drvarma") is None:
        raise NotApplicable("drvarma is not installed (it is in the extra `peers`)")
    from drvarma import _engine

    if _engine.engine_backend() != "c":
        raise NotApplicable("drvarma's C engine is not available, and its Python fallback is no yardstick")
    sizes = model.d, len(x), len(model.ar), len(model.ma)
    arguments = *sizes, np.zeros(model.d), model.ar, -model.ma, model.sigma, x, 1.0, _AS311_CUTOFF
    return lambda: _engine.elf_c(*arguments)[0]


def _forecast_job(ours: bool, d: int, n: int) -> Job:
    model, x = example(d, n)

    def error(answer: Array) -> float:
        gamma, weights = model.autocovariance(n + _STEPS), banded_solve(model, x)[::-1]
        expected = [np.einsum("tab,tb->a", gamma[h : h + n], weights) for h in range(1, _STEPS + 1)]
        return relative_error(answer, np.array(expected))

    if ours:
        return Job(lambda model: forecast(model, x, _STEPS).mean, error, model)
    rival, parameters = _statsmodels(model, x)
    return Job(lambda: rival.filter(parameters, cov_type="none").forecast(_STEPS).reshape(_STEPS, d), error)


def _fit_job(ours: bool, d: int, n: int) -> Job:
    model, x = example(d, n)

    def error(answer: Array) -> float:
        """An estimate is right if it is within sampling error of the truth; 6 / sqrt(n) maps to the tolerance."""
        return TOLERANCE * float(np.abs(answer - np.concatenate([model.ar, model.ma])).max()) * n**0.5 / 6

    def fit() -> Array:
        if ours:
            fitted = fit_least_squares(x, 1, 1, _HISTORY).model
        else:
            with warnings.catch_warnings(action="ignore"):
                fitted = VARMA.from_statsmodels(_statsmodels(model, x)[0].fit(disp=False, cov_type="none"))
        return np.concatenate([fitted.ar, fitted.ma])

    return Job(fit, error)


def _statsmodels(model: VARMA, x: Array) -> tuple[Any, Array]:
    """The same model as a SARIMAX or VARMAX, and its parameter vector."""
    if importlib.util.find_spec("statsmodels") is None:
        raise NotApplicable("statsmodels is not installed (pip install statsmodels)")
    from statsmodels.tsa.statespace import sarimax, varmax

    lags = np.concatenate([model.ar.transpose(1, 0, 2).ravel(), model.ma.ravel()])
    if model.d == 1:
        return sarimax.SARIMAX(x, order=(len(model.ar), 0, 1)), np.append(lags, model.sigma)
    with warnings.catch_warnings(record=True):  # it warns that VARMA models are hard to identify
        rival = varmax.VARMAX(x, order=(len(model.ar), 1), trend="n")
    return rival, np.append(lags, np.linalg.cholesky(model.sigma)[np.tril_indices(model.d)])


JOBS: dict[str, Callable[..., Job]] = {
    "solve": functools.partial(_solve_job, solve),
    "banded_solve": functools.partial(_solve_job, banded_solve),
    "loglikelihood": functools.partial(_likelihood_job, None),
    "statsmodels_loglike": functools.partial(_likelihood_job, _statsmodels_likelihood),
    "as311": functools.partial(_likelihood_job, _as311_likelihood),
    "forecast": functools.partial(_forecast_job, True),
    "statsmodels_forecast": functools.partial(_forecast_job, False),
    "fit_least_squares": functools.partial(_fit_job, True),
    "statsmodels_fit": functools.partial(_fit_job, False),
}


def inference(scope: Scope) -> Iterator[Workload]:
    for d in (1, 3) if scope.full else ():
        for function, rivals in RIVALS.items():
            fits = function == "fit_least_squares"
            values = ladder(256, 2**16) if fits else ladder(64, 2**22 / d)
            for name, claim, limits in (
                (function, None if fits else 1, Limits(2.0)),
                *((rival, None, Limits(3.0 if fits else 0.6, rounds=2)) for rival in rivals),
            ):
                yield Workload(Curve("inference", name, f"d={d}", "time", values, claim), JOBS[name], limits)
