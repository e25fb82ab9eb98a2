"""Fit the exponent of a curve. No claim plays a part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # which imports its `special` only when that is used

from . import thresholds


@dataclass(frozen=True)
class Exponent:
    """A least-squares slope of log cost on log x over `first`..`last`, with its 95% Student interval."""

    value: float
    low: float
    high: float
    first: float
    last: float
    span: float  # the last cost over the first


def local_slopes(xs: Sequence[float], costs: Sequence[float]) -> list[float]:
    return (np.diff(np.log(costs)) / np.diff(np.log(xs))).tolist()


def fit_slope(xs: Sequence[float], costs: Sequence[float], noise: float = 0.0) -> Exponent:
    """Fit all the points given, which are three or more. The scatter of log cost is taken to be at least `noise`."""
    x, y = np.log(xs) - np.log(xs).mean(), np.log(costs) - np.log(costs).mean()
    slope = float(x @ y / (x @ x))
    error = np.sqrt(max(((y - slope * x) ** 2).sum() / (len(x) - 2), noise**2) / (x @ x))
    half = float(scipy.special.stdtrit(len(x) - 2, 0.975) * error)
    return Exponent(slope, slope - half, slope + half, xs[0], xs[-1], costs[-1] / costs[0])


def _roughness(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The noise in log cost, from how far each point is off the line through its neighbours."""
    x, y = np.log(xs), np.log(costs)
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    offsets = y[1:-1] - (1 - share) * y[:-2] - share * y[2:]
    return float(np.sqrt((offsets**2 / (1 + share**2 + (1 - share) ** 2)).mean()))


def fit_exponent(xs: Sequence[float], costs: Sequence[float]) -> Exponent | None:
    """Fit the top of the curve, reaching down only as far as precision needs. The claim plays no part."""
    if len(xs) < thresholds.FEWEST_POINTS:
        return None
    floor = max(thresholds.OVERHEAD_FACTOR * min(costs), costs[-1] / thresholds.WIDEST_SPAN)
    first = len(xs) - thresholds.FEWEST_POINTS
    # A few points can line up by luck, so the noise is also judged by how rough the top of the curve is.
    noise = _roughness(xs[first:], costs[first:])
    fit = fit_slope(xs[first:], costs[first:], noise)
    while first and costs[first - 1] >= floor and not _is_precise(fit):
        first -= 1
        fit = fit_slope(xs[first:], costs[first:], noise)
    return fit


def _is_precise(fit: Exponent) -> bool:
    return fit.span >= thresholds.WANTED_SPAN and fit.high - fit.value <= thresholds.WANTED_HALF_WIDTH


def top_slope(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The slope over the last factor of 8 in cost, or the last three points. A lower-order term fades there first."""
    first = min(
        len(xs) - 3, max((i for i, cost in enumerate(costs) if cost <= costs[-1] / thresholds.TOP_SPAN), default=0)
    )
    return fit_slope(xs[first:], costs[first:]).value
