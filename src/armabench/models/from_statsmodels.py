"""Read coefficients from a statsmodels fit, without importing statsmodels."""

from typing import Any

import numpy as np


def coefficients_of(results: Any) -> tuple[Any, Any, Any]:
    """(ar, ma, sigma) in this package's convention, from the parameters alone, which remove_data() keeps."""
    model = getattr(results, "model", None)
    for option in ("measurement_error", "time_varying_regression"):
        if getattr(model, option, False):
            raise ValueError(f"a fit with {option}=True is not a plain ARMA process; refit without it")
    if hasattr(results, "polynomial_reduced_ar"):  # ARIMA and SARIMAX, with the seasonal factors multiplied in
        variance = results.scale if results.model.concentrate_scale else np.asarray(results.params)[-1]
        return -np.asarray(results.polynomial_reduced_ar)[1:], np.asarray(results.polynomial_reduced_ma)[1:], variance
    if hasattr(results, "coefficient_matrices_vma"):  # VARMAX
        return results.coefficient_matrices_var, results.coefficient_matrices_vma, _varmax_sigma(results)
    if hasattr(results, "coefs") and hasattr(results, "sigma_u"):  # VAR
        return results.coefs, None, results.sigma_u
    raise ValueError(
        f"expected the results of fitting a statsmodels ARIMA, SARIMAX, VAR or VARMAX, not {type(results).__name__}; "
        "pass what .fit() returns"
    )


def _varmax_sigma(results: Any) -> Any:
    """The last parameters are the variances, or the rows of a Cholesky factor."""
    d, parameters = results.model.k_endog, np.asarray(results.params)
    if results.model.error_cov_type == "diagonal":
        return np.diag(parameters[-d:])
    factor = np.zeros((d, d))
    factor[np.tril_indices(d)] = parameters[-d * (d + 1) // 2 :]
    return factor @ factor.T
