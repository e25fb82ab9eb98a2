"""Read lag polynomials, and multiply seasonal factors out."""

from typing import Any

import numpy as np

from .._checks import Array, TooLarge, as_count, as_matrices, require_memory

MAX_ORDER = 65536


def check_order(order: int) -> None:
    if order > MAX_ORDER:
        raise TooLarge(f"the model has a term at lag {order:,}, past the limit of {MAX_ORDER:,}")


def as_lags(value: Any, name: str) -> Array:
    """Coefficients without a leading 1, as (count, d, d)."""
    if _is_polynomial_object(value):
        raise ValueError(f"{name} is a polynomial object; give it, with its leading 1, to VARMA.from_polynomials")
    return as_matrices(() if value is None else value, name)


def after_leading_one(polynomial: Any, name: str) -> Array:
    if isinstance(polynomial, np.poly1d):  # in falling powers: z - a, the characteristic polynomial, or 1 - a z
        polynomial = polynomial.coeffs if polynomial.coeffs[0] == 1 else polynomial.coeffs[::-1]
    elif _is_polynomial_object(polynomial):  # in any basis, domain and window
        plain = isinstance(polynomial, np.polynomial.Polynomial) and polynomial.mapparms() == (0, 1)
        polynomial = (polynomial if plain else polynomial.convert(kind=np.polynomial.Polynomial)).coef
        if not plain and abs(polynomial[0] - 1) < 1e-14:  # the conversion rounds
            polynomial[0] = 1
    terms = as_lags(polynomial, name)
    if len(terms) and not np.array_equal(terms[0], np.eye(terms.shape[1])):
        raise ValueError(
            f"the leading term of the {name} polynomial must be 1 (the identity), not {terms[0].squeeze().tolist()}; "
            "coefficients without it go to VARMA(...)"
        )
    # A zero lag keeps the dimension of a polynomial that is only the identity.
    return np.zeros_like(terms) if len(terms) == 1 and terms.shape[1] > 1 else terms[1:]


def _is_polynomial_object(value: Any) -> bool:
    return hasattr(value, "mapparms") and hasattr(value, "convert")


def multiply_seasons(season: Any, lags: Any, seasonal_lags: Any, name: str, sign: int) -> Array:
    """The coefficients c of I + sign c(B) = (I + sign lags(B)) (I + sign seasonal_lags(B^season)) ..."""
    product = as_lags(lags, name)
    for period, value, label in _factors(season, seasonal_lags, f"seasonal_{name}"):
        factor = as_lags(value, label)
        if not len(factor):
            continue
        count, d = len(product), factor.shape[1]
        if count and product.shape[1] != d:
            raise ValueError(f"mismatched shapes: {label} is {d} x {d}, unlike the {name} terms before it")
        order = count + period * len(factor)
        check_order(order)
        require_memory(16 * order * d * d, "the model", "use a shorter season")
        longer = np.zeros((order, d, d), np.result_type(product, factor))
        longer[period - 1 :: period][: len(factor)] = factor
        if count:
            longer[:count] += product
            for k, matrix in enumerate(factor, 1):
                longer[k * period : k * period + count] += product @ (sign * matrix)
        product = longer
    return product


def _as_season(value: Any, name: str) -> int:
    """A frequency that was read from R is a float."""
    number = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    is_whole = isinstance(number, float | np.floating) and float(number).is_integer()
    return as_count(int(number) if is_whole else value, name)


def _factors(season: Any, lags: Any, name: str) -> list[tuple[int, Any, str]]:
    if isinstance(season, str | bytes) or not np.iterable(season):
        return [(_as_season(season, "season"), lags, name)]
    periods = [_as_season(each, "each season") for each in season]
    groups = [] if lags is None else list(lags) if np.iterable(lags) else [lags]
    if len(periods) == 1 and not any(np.iterable(group) for group in groups):
        groups = [groups]
    if groups and (len(groups) != len(periods) or not all(group is None or np.iterable(group) for group in groups)):
        raise ValueError(
            f"{name} must hold one list of coefficients for each of the {len(periods)} seasons, such as [[0.5], []]"
        )
    return [(period, group, f"{name}[{k}]") for k, (period, group) in enumerate(zip(periods, groups, strict=False))]
