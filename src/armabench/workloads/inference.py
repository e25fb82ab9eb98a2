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

INFERENCE = {  # each function, then its rival
    "solve": "banded_solve",
    "loglikelihood": "statsmodels_loglike",
    "forecast": "statsmodels_forecast",
    "fit_least_squares": "statsmodels_fit",
}
_STEPS, _HISTORY = 10, 20


def example(d: int, n: int) -> tuple[VARMA, Array]:
    """A well-identified VARMA(1,1), and n values of it."""
    ring = np.roll(np.eye(d), 1, axis=0)
    model = VARMA([0.4 * np.eye(d) + 0.2 * ring], [0.6 * np.eye(d) - 0.1 * ring.T], 0.8 * np.eye(d) + 0.2)
    shocks = np.random.default_rng(0).standard_normal((n + 200, d)) @ np.linalg.cholesky(model.sigma).T
    x = shocks[1:] + np.dot(shocks[:-1], model.ma[0].T)
    for lag in 2 ** np.arange(7):  # (1 - A B)^-1 = (1 + A B)(1 + A^2 B^2)..., and A^128 is below rounding
        x[lag:] += np.dot(x[:-lag], np.linalg.matrix_power(model.ar[0], lag).T)
    return model, x[-n:]


def banded_solve(model: VARMA, b: Array) -> Array:
    """T_n^-1 b by Ansley's filter and LAPACK's banded Cholesky, for a real model with p = 1."""
    filtered = b.copy()
    filtered[1:] -= np.dot(b[:-1], model.ar[0].T)
    stored = banded.assemble(banded.prepare(model), len(b))
    flat = linalg.solveh_banded(stored, filtered.reshape(-1), True, True, lower=True, check_finite=False)
    solution = flat.reshape(b.shape)
    solution[:-1] -= np.dot(solution[1:], model.ar[0])
    return solution


def _solve_job(function: Callable[[VARMA, Array], Array], d: int, n: int) -> Job:
    model, x = example(d, n)
    return Job(lambda: function(model, x), lambda y: relative_error(toeplitz_product(model.autocovariance(n), y), x))


def _loglike_job(ours: bool, d: int, n: int) -> Job:
    model, x = example(d, n)

    def error(answer: float) -> float:
        factor = linalg.cholesky_banded(banded.assemble(banded.prepare(model), n), lower=True)
        deviance = x.size * np.log(2 * np.pi) + 2 * np.log(factor[0]).sum() + np.vdot(x, banded_solve(model, x))
        return relative_error(answer, -deviance / 2)

    if ours:
        return Job(lambda: loglikelihood(model, x), error)
    rival, parameters = _statsmodels(model, x)
    if d > 1:
        return Job(lambda: rival.loglike(parameters), error)
    from statsmodels.tsa.innovations.arma_innovations import arma_loglike

    return Job(lambda: arma_loglike(x[:, 0], parameters[:1], parameters[1:2], parameters[2]), error)


def _forecast_job(ours: bool, d: int, n: int) -> Job:
    model, x = example(d, n)

    def error(answer: Array) -> float:
        gamma, weights = model.autocovariance(n + _STEPS), banded_solve(model, x)[::-1]
        expected = [np.einsum("tab,tb->a", gamma[h : h + n], weights) for h in range(1, _STEPS + 1)]
        return relative_error(answer, np.array(expected))

    if ours:
        return Job(lambda: forecast(model, x, _STEPS).mean, error)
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

    lags = np.concatenate([model.ar.ravel(), model.ma.ravel()])
    if model.d == 1:
        return sarimax.SARIMAX(x, order=(1, 0, 1)), np.append(lags, model.sigma)
    with warnings.catch_warnings(record=True):  # it warns that VARMA models are hard to identify
        rival = varmax.VARMAX(x, order=(1, 1), trend="n")
    return rival, np.append(lags, np.linalg.cholesky(model.sigma)[np.tril_indices(model.d)])


JOBS: dict[str, Callable[..., Job]] = {
    "solve": functools.partial(_solve_job, solve),
    "banded_solve": functools.partial(_solve_job, banded_solve),
    "loglikelihood": functools.partial(_loglike_job, True),
    "statsmodels_loglike": functools.partial(_loglike_job, False),
    "forecast": functools.partial(_forecast_job, True),
    "statsmodels_forecast": functools.partial(_forecast_job, False),
    "fit_least_squares": functools.partial(_fit_job, True),
    "statsmodels_fit": functools.partial(_fit_job, False),
}


def inference(scope: Scope) -> Iterator[Workload]:
    for d in (1, 3) if scope.full else ():
        for function, rival in INFERENCE.items():
            fits = function == "fit_least_squares"
            values = ladder(256, 2**16) if fits else ladder(64, 2**22 / d)
            for name, claim, limits in (
                (function, None if fits else 1, Limits(2.0)),
                (rival, None, Limits(3.0 if fits else 0.6, rounds=2)),
            ):
                yield Workload(Curve("inference", name, f"d={d}", "time", values, claim), JOBS[name], limits)
