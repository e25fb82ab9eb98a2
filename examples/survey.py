"""Adapters for published packages. `make survey` checks and times them all, for docs/survey.md.

Each uses its package as that package's docs say, and skips the models that it does not claim to take.
"""

import numpy as np

import armabench as ab

SURVEYED = {}  # by adapter: its package, and the d at which it is timed


def adapter(package, problem, claim, vectors=False, complex_values=False, skip=lambda model: None):
    def reason(model):
        if model.d > 1 and not vectors:
            return "it takes one series"
        return "it takes real values" if model.dtype == complex and not complex_values else skip(model)

    def declare(function):
        SURVEYED[function.__name__] = package, 3 if vectors else 1
        return ab.Algorithm(function, claim, skip=reason, problem=problem)

    return declare


@adapter("scipy", "yule_walker", 2, complex_values=True)
def solve_toeplitz(gamma):
    from scipy.linalg import solve_toeplitz

    return solve_toeplitz(gamma[:-1, 0, 0], gamma[1:, 0, 0])


@adapter("statsmodels", "yule_walker", 2)
def levinson_durbin(gamma):
    from statsmodels.tsa.stattools import levinson_durbin

    return levinson_durbin(gamma.ravel(), len(gamma) - 1, isacov=True)[1]


@adapter("spectrum", "yule_walker", 2, complex_values=True)
def spectrum_levinson(gamma):
    from spectrum import LEVINSON

    return -LEVINSON(gamma.ravel())[0]


@adapter("nitime", "yule_walker", 2, complex_values=True)
def ar_est_ld(gamma):
    from nitime.algorithms import AR_est_LD

    return AR_est_LD(None, len(gamma) - 1, rxx=gamma.ravel())[0]


@adapter("pysptk", "yule_walker", 2)
def levdur(gamma):
    from pysptk import levdur

    try:
        return -levdur(gamma.ravel(), use_scipy=False)[1:]
    except RuntimeError as error:  # its documented refusal of an ill-conditioned matrix
        raise ab.NotApplicable(str(error)) from None


@adapter("nitime", "yule_walker", 2, vectors=True, complex_values=True)
def lwr_recursion(gamma):
    from nitime.algorithms import lwr_recursion

    return -lwr_recursion(gamma)[0]


@adapter("scipy", "solve", 2, complex_values=True)
def scipy_solve(model, b):
    from scipy.linalg import solve_toeplitz

    return solve_toeplitz(model.autocovariance(len(b) - 1).ravel(), b)


@adapter("pyroomacoustics", "solve", 2, complex_values=True)
def pra_levinson(model, b):
    from pyroomacoustics import levinson

    return levinson(model.autocovariance(len(b) - 1).ravel(), b[:, 0])


@adapter("slycot", "solve", 2, vectors=True)
def mb02ed(model, b):
    from slycot import mb02ed

    column = model.autocovariance(len(b) - 1).reshape(-1, model.d)
    return mb02ed("C", column, b.reshape(-1, 1), len(b), model.d, 1)[0].reshape(b.shape)


@adapter("statsmodels", "loglikelihood", 1)
def arma_loglike(model, x):
    from statsmodels.tsa.innovations.arma_innovations import arma_loglike

    return arma_loglike(x[:, 0], model.ar.ravel(), model.ma.ravel(), model.sigma.item())


def _sarimax(model, x):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    return SARIMAX(x, order=(len(model.ar), 0, len(model.ma))), np.concatenate(
        [model.ar, model.ma, [model.sigma]], None
    )


@adapter("statsmodels", "loglikelihood", 1)
def sarimax_loglike(model, x):
    rival, parameters = _sarimax(model, x)
    return rival.loglike(parameters)


@adapter("statsmodels", "forecast", 1)
def sarimax_forecast(model, x, steps):
    rival, parameters = _sarimax(model, x)
    return rival.filter(parameters, cov_type="none").forecast(steps)


def _filtered(model, x):
    """statsforecast's filter, for unit innovation variance, after x: its state, and its sums."""
    from statsforecast.arima import arima_like, make_arima

    state = make_arima(model.ar.ravel(), model.ma.ravel(), np.empty(0))
    parts = (state[key] for key in ("phi", "theta", "delta", "a", "P", "Pn"))
    return state, arima_like(x[:, 0] / model.sigma.item() ** 0.5, *parts, 0, False)


@adapter("statsforecast", "loglikelihood", 1)
def arima_like(model, x):
    squares, log_variances, count, _ = _filtered(model, x)[1]
    if count < len(x):
        raise ab.NotApplicable("it treats a variance over 10^4 times the innovation's as a diffuse start")
    return -(squares + log_variances + count * np.log(2 * np.pi * model.sigma.item())) / 2


@adapter("statsforecast", "forecast", 1)
def kalman_forecast(model, x, steps):
    from statsforecast.arima import kalman_forecast

    state, _ = _filtered(model, x)
    return kalman_forecast(steps, *(state[key] for key in "ZaPTVh"))[0] * model.sigma.item() ** 0.5


def _as311(model, x):
    """Its MA sign is minus, and it reports the models that it does not take."""
    from drvarma._engine import elf_c

    orders = len(model.ar), len(model.ma)
    if len(x) <= max(orders):
        raise ab.NotApplicable("it needs more values than the model's order")
    value, *_, fault = elf_c(
        model.d, len(x), *orders, np.zeros(model.d), model.ar, -model.ma, model.sigma, x, 1.0, 1e-16
    )
    if fault:
        raise ab.NotApplicable(f"it reports the fault {fault}")
    return value


def _white_noise(model):
    return None if len(model.ar) + len(model.ma) else "it needs p + q > 0"


@adapter("drvarma", "loglikelihood", 1, vectors=True, skip=_white_noise)
def drvarma_as311(model, x):
    return _as311(model, x)


@adapter(
    "statsmodels", "loglikelihood", 1, vectors=True, skip=lambda m: "it takes d > 1" if m.d == 1 else _white_noise(m)
)
def varmax_loglike(model, x):
    from statsmodels.tsa.statespace.varmax import VARMAX

    lags = [each.transpose(1, 0, 2) for each in (model.ar, model.ma)]
    root = np.linalg.cholesky(model.sigma)[np.tril_indices(model.d)]
    return VARMAX(x, order=(len(model.ar), len(model.ma)), trend="n").loglike(np.concatenate([*lags, root], None))
