"""Adapters for published packages. `make survey` checks and times them all, for docs/survey.md.

Each uses its package as that package's docs say, and skips the models that it does not claim to take.
"""

import ctypes
import importlib.util
from pathlib import Path

import embedded_r
import numpy as np

import armabench as ab
from armabench.suite.problems.loglikelihood import as197_call

SURVEYED = {}  # by adapter: its package, and the d at which it is timed


def adapter(package, problem, claim, vectors=False, complex_values=False, skip=lambda model: None, prepares=False):
    """Declare an adapter. One that `prepares` converts its inputs, and returns the call that answers."""

    def reason(model):
        if model.d > 1 and not vectors:
            return "it takes one series"
        return "it takes real values" if model.dtype == complex and not complex_values else skip(model)

    def declare(function):
        SURVEYED[function.__name__] = package, 3 if vectors else 1
        if prepares:
            return ab.Algorithm(lambda call, *_: call(), claim, function, reason, problem)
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


@adapter("R", "yule_walker", 2, skip=embedded_r.why_absent, prepares=True)
def r_acf2ar(gamma):
    embedded_r.assign(acf=gamma)
    return embedded_r.function("acf2AR(acf)[length(acf) - 1, ]")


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


@adapter("gretl4py", "loglikelihood", 1, prepares=True)
def gretl_as197(model, x):
    return as197_call(model, x)


@adapter("gretl4py", "loglikelihood", 1, prepares=True)
def gretl_as154(model, x):
    """Gardner, Harvey and Phillips's Kalman filter, in its exact mode. Its start takes r^4 / 8 numbers of room."""
    library = ctypes.CDLL(str(Path(importlib.util.find_spec("gretl").origin).parent / "lib" / "arma.so"))
    n, p, q, variance = len(x), len(model.ar), len(model.ma), model.sigma.item()
    r = max(p, q + 1)
    if not 1 < r < 100:
        raise ab.NotApplicable("its start takes 2 to 99 states")
    pairs = r * (r + 1) // 2
    triangle = pairs * (pairs - 1) // 2
    vectors, matrices, residuals = np.zeros((4, r + 1)), np.zeros((5, pairs)), np.zeros(n)
    vectors[0, :p], vectors[1, :q] = model.ar.ravel(), model.ma.ravel()
    arrays = *vectors, *matrices, np.zeros(triangle), x.ravel() / variance**0.5, residuals
    ar, ma, state, scratch, start, noise, *work, series, errors = (a.ctypes.data_as(ctypes.c_void_p) for a in arrays)
    common = p, q, r, pairs, ar, ma, state, start, noise

    def call():
        if fault := library.starma(*common, *work, triangle):
            raise ab.NotApplicable(f"it reports the fault {fault}")
        logarithms, squares = ctypes.c_double(), ctypes.c_double()
        sums, steps = (ctypes.byref(logarithms), ctypes.byref(squares)), ctypes.byref(ctypes.c_int())
        library.karma(*common, n, series, errors, *sums, 1, ctypes.c_double(1e-15), scratch, steps)
        return -(n * np.log(2 * np.pi * variance) + logarithms.value + squares.value) / 2

    return call


@adapter("R", "loglikelihood", 1, skip=embedded_r.why_absent, prepares=True)
def r_kalmanlike(model, x):
    """It returns the likelihood with the scale taken out, and that scale."""
    n, variance = len(x), model.sigma.item()
    embedded_r.assign(phi=model.ar, theta=model.ma, y=x / variance**0.5)
    likelihood = embedded_r.function("unlist(KalmanLike(y, makeARIMA(phi, theta, numeric())))")

    def call():
        concentrated, scale = likelihood()
        return -n * (np.log(2 * np.pi * variance / scale) + 2 * concentrated + scale) / 2

    return call


@adapter("rustima", "loglikelihood", 1, prepares=True)
def rustima_loglike(model, x):
    """It starts from the stationary distribution only if it enforces stationarity."""
    from rustima import sarimax_loglike

    order, parameters = (len(model.ar), 0, len(model.ma)), np.concatenate([model.ar, model.ma, [model.sigma]], None)
    series = x.ravel()

    def call():
        try:
            return sarimax_loglike(series, order, (0, 0, 0, 0), parameters, enforce_invertibility=False)
        except ValueError as error:  # its limits on the orders and on n
            raise ab.NotApplicable(str(error)) from None

    return call


@adapter("pmdarima-rs", "loglikelihood", 1, prepares=True)
def pmdarima_rs_loglike(model, x):
    """The compiled likelihood that its fits call. The package does not make it public."""
    from pmdarima_rs._pmdarima_rs import loglike

    series, parameters = x.ravel(), np.concatenate([model.ar, model.ma, [model.sigma]], None)
    options = {"order": (len(model.ar), 0, len(model.ma)), "seasonal_order": (0, 0, 0, 0), "trend_powers": []}
    return lambda: loglike(series, parameters, **options, enforce_stationarity=True, enforce_invertibility=False)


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
