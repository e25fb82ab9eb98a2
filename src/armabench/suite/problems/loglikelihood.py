"""The exact Gaussian log-likelihood: function(model, x) returns a number."""

import ctypes
import functools
import importlib.util
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

from ..._checks import Array, NotApplicable
from ...algorithms import banded
from ...harness.problems.problem import Algorithm, Problem
from ...harness.records.causes import TOLERANCE, Cause, Stop
from ...inference.toeplitz import loglikelihood
from ...models.varma import VARMA
from .answers import OPPOSITE_SIGN, Expected, Mistake, as_floats
from .dense import covariance_matrix
from .exact import ExactModel
from .exact_cases import ExactAnswers
from .on_models import model_and, needs, on_models, set_up_once
from .solve import fits_in_band, noise, trusted_solution
from .statsmodels_models import as_statsmodels, needs_statsmodels

# AS 311 drops the weights of the inverse MA filter below this. By default it keeps them all, for the same answer in up
# to 2.5 times as long.
_AS311_CUTOFF = 1e-16
_AS197_TOLERANCE = 1e-15  # its fastest exact mode


def loglikelihood_error(answer: Any, model: VARMA, x: Array) -> float:
    deviance = _log_determinant(model, len(x)) + np.vdot(x, trusted_solution(model, x)).real
    constant, share = (np.log(np.pi), 1) if np.iscomplexobj(x) else (np.log(2 * np.pi), 1 / 2)
    expected = -share * (x.size * constant + deviance)
    return float(abs(as_floats(answer, ()) - expected) / max(abs(expected), x.size))


def _log_determinant(model: VARMA, n: int) -> float:
    """Find log det T_n by banded Cholesky. A long season gets Szego's limit, once its memory has faded."""
    if n <= max(len(model.ar), len(model.ma)):
        return np.linalg.slogdet(covariance_matrix(model.autocovariance(n - 1)))[1]
    if fits_in_band(model, n):
        factor = linalg.cholesky_banded(banded.assemble(banded.prepare(model), n), lower=True)
        return 2 * np.log(factor[0].real).sum()
    if model._width == 1:
        ar, ma = (np.fft.rfft(np.append(1, lags), 2 * n) for lags in (-model.ar, model.ma))
        with np.errstate(all="ignore"):
            cepstrum = np.fft.irfft(np.log(model.sigma.item() * np.abs(ma / ar) ** 2))[:n]
            terms = np.arange(n) * cepstrum**2
        if terms[n // 2 :].sum() < TOLERANCE:
            return n * cepstrum[0] + terms.sum()
    raise Stop(Cause.DECLINED, "there is no determinant to check it against")


def _expected(exact: ExactModel, x: Array) -> list[Expected]:
    """The error is relative to the answer; or, since that may be near zero, to the number of values."""
    value = exact.loglikelihood(x)
    return [Expected("loglikelihood", np.array(value), max(abs(value), x.size))]


def _statsmodels(model: VARMA, x: Array) -> Callable[[], float]:
    if model.d > 1:
        rival, parameters = as_statsmodels(model, x)
        return lambda: rival.loglike(parameters)
    from statsmodels.tsa.innovations.arma_innovations import arma_loglike

    series, ar, ma, variance = x[:, 0], model.ar.flatten(), model.ma.flatten(), model.sigma.item()
    return lambda: arma_loglike(series, ar, ma, variance)


def _as311(model: VARMA, x: Array) -> Callable[[], float]:
    """Mauricio's Algorithm AS 311, in C. Its MA sign is minus."""
    from drvarma import _engine

    if _engine.engine_backend() != "c":
        raise NotApplicable("drvarma's C engine is not available, and its Python fallback is no yardstick")
    sizes = model.d, len(x), len(model.ar), len(model.ma)
    arguments = *sizes, np.zeros(model.d), model.ar, -model.ma, model.sigma, x, 1.0, _AS311_CUTOFF
    return lambda: _engine.elf_c(*arguments)[0]


def as197_call(model: VARMA, x: Array) -> Callable[[], float]:
    """Melard's Algorithm AS 197, in C, as gretl ships it. Its buffers and its arguments are ready before the call."""
    if model._width > 1:
        raise NotApplicable("AS 197 takes one real series")
    n, p, q, variance = len(x), len(model.ar), len(model.ma), model.sigma.item()
    r = max(p, q + 1)
    ar, ma, *work = np.zeros((5, r + 8))
    ar[:p], ma[:q], series, residuals = model.ar.ravel(), model.ma.ravel(), x.ravel() / math.sqrt(variance), np.zeros(n)
    squares, factor = ctypes.c_double(), ctypes.c_double()
    ar_at, ma_at, series_at, residuals_at, *work_at = (
        each.ctypes.data_as(ctypes.c_void_p) for each in (ar, ma, series, residuals, *work)
    )
    flikam = functools.partial(
        _gretls_library().flikam,
        *(ar_at, p, ma_at, q, series_at, residuals_at, n, ctypes.byref(squares), ctypes.byref(factor)),
        *(work_at[0], work_at[1], r + 1, work_at[2], r, ctypes.c_double(_AS197_TOLERANCE)),
    )

    def call() -> float:
        if (fault := flikam()) > 0:
            raise NotApplicable(f"AS 197 reports the fault {fault}")
        return -(n * math.log(2 * math.pi * variance * factor.value) + squares.value) / 2

    return call


@functools.cache
def _gretls_library() -> ctypes.CDLL:
    spec = importlib.util.find_spec("gretl")
    assert spec and spec.origin
    if not (path := Path(spec.origin).parent / "lib" / "arma.so").exists():
        raise NotApplicable("this build of gretl4py has no lib/arma.so")
    return ctypes.CDLL(str(path))


_MISTAKES = (
    OPPOSITE_SIGN,
    Mistake("It is the deviance, which is -2 times the log-likelihood", lambda found, n: found / -2),
    Mistake("It lacks the constant -n d log(2 pi) / 2", lambda found, n: found - n * np.log(2 * np.pi) / 2),
    Mistake("It is divided by n", lambda found, n: found * n),
)
_ALGORITHMS = {
    "loglikelihood": Algorithm(loglikelihood, 1),
    "statsmodels_loglike": set_up_once(_statsmodels, skip=needs_statsmodels),
    "as197": set_up_once(as197_call, skip=needs("gretl", "it is in the extra `peers`")),
    "as311": set_up_once(_as311, skip=needs("drvarma", "it is in the extra `peers`")),
}
_EXACT_ANSWERS = ExactAnswers(
    inputs=lambda exact, n: (exact.sample(n),),
    expected=_expected,
    mistakes=_MISTAKES,
    roundings=1000,  # a filter's covariances carry their rounding errors from step to step
)
LOGLIKELIHOOD = Problem(
    inputs=model_and(lambda model, n: (noise(model, n),)),
    check=loglikelihood_error,
    cases=_EXACT_ANSWERS.cases(),
)
BUILT_IN = on_models("loglikelihood", LOGLIKELIHOOD, _ALGORITHMS, ("loglikelihood",), mistakes=_MISTAKES)
