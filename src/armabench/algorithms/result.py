"""What every method returns."""

from dataclasses import dataclass

from .._checks import Array


@dataclass(frozen=True, slots=True, eq=False)
class Predictor:
    """The best linear predictor of X_0 from n values: coefficients[0] X_{-1} + ... + coefficients[n-1] X_{-n}."""

    coefficients: Array
    error_covariance: Array
    method: str
