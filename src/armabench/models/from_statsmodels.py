"""Read coefficients from a statsmodels fit, without importing statsmodels."""

from typing import Any

import numpy as np


def coefficients_of(results: Any) -> tuple[Any, Any, Any]:
    """(ar, ma, sigma) in this package's convention."""
    model = getattr(results, "model", None)
    for option in ("measurement_error", "time_varying_regression"):
        if getattr(model, option, False):
            raise ValueError(f"a fit with {option}=True is not a plain ARMA process; refit without it")
    if hasattr(results, "polynomial_reduced_ar"):  # ARIMA and SARIMAX, with the seasonal factors multiplied in
        variance = results.filter_results.state_cov[0, 0, 0]
        return -np.asarray(results.polynomial_reduced_ar)[1:], np.asarray(results.polynomial_reduced_ma)[1:], variance
    if hasattr(results, "coefficient_matrices_vma"):  # VARMAX
        sigma = results.filter_results.state_cov[:, :, 0]
        return results.coefficient_matrices_var, results.coefficient_matrices_vma, sigma
    if hasattr(results, "coefs") and hasattr(results, "sigma_u"):  # VAR
        return results.coefs, None, results.sigma_u
    raise ValueError(
        f"expected the results of fitting a statsmodels ARIMA, SARIMAX, VAR or VARMAX, not {type(results).__name__}; "
        "pass what .fit() returns"
    )
