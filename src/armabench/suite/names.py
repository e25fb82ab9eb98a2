"""The names by which commands know our problems and methods. Reading them loads no kernel."""

from ..harness.workloads.named_algorithm import Signature, Suite

MAIN_METHODS = ("closed_form", "state_space", "durbin_levinson", "dense")
# These are the keys of the library's registry, which cannot be imported without Numba. A test keeps the two alike.
METHOD_NAMES = (
    *("closed_form", "state_space", "schur", "durbin_levinson", "dense", "banded", "fft_cg"),
    *("scipy", "statsmodels", "nitime", "superfast", "slicot"),
)
CONTROL = "fill"  # it only writes a constant to an array of the output's size
RIVALS = {
    "solve": ("banded_solve",),
    "loglikelihood": ("statsmodels_loglike", "as311", "as197"),
    "forecast": ("statsmodels_forecast",),
    "fit_least_squares": ("statsmodels_fit",),
}
INFERENCE_METHODS = tuple(name for ours, rivals in RIVALS.items() for name in (ours, *rivals))
OF_COEFFICIENTS = ("predictor", "yule_walker")  # they have one answer, so their algorithms race each other
_COEFFICIENTS = "the coefficients, of shape (n, d, d)"


class ArmaNames(Suite):
    server = "armabench.suite.serve"
    profiles = ("quick", "full", "gate", "targets")
    signatures = {  # noqa: RUF012
        "predictor": Signature(("model", "n"), _COEFFICIENTS),
        "yule_walker": Signature(("autocovariance",), _COEFFICIENTS),
        "solve": Signature(("model", "b"), "T_n^-1 b, of shape (n, d)"),
        "loglikelihood": Signature(("model", "x"), "the exact Gaussian log-likelihood, as a number"),
        "forecast": Signature(("model", "x", "steps"), "the means of the next values, of shape (steps, d)"),
    }
    problem_names = (*signatures, "fit", "pacf", "asymptotics")
    default_problem = "predictor"
    sources = ("auto", *METHOD_NAMES)
    methods = (*METHOD_NAMES, CONTROL, *INFERENCE_METHODS)
    gate_methods = ("auto", "yule_walker", "pacf", "asymptotics")
