"""Fit the exponent of a curve. No claim plays a part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

SETTLED = 0.25  # a slope within this of a whole number has stopped rising
FEWEST_POINTS = 4
_NOISE_POINTS = 9
OVERHEAD_FACTOR = 4  # a point cheaper than this many times the cheapest is mostly overhead
_WIDEST_SPAN = 150  # of cost, from the top of the curve down
_WANTED_SPAN = 20
LEAST_SPAN = 5
WANTED_HALF_WIDTH = 0.12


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
    """Over all the points given, three or more. The scatter of log cost is taken to be at least `noise`."""
    x, y = np.log(xs) - np.log(xs).mean(), np.log(costs) - np.log(costs).mean()
    slope = float(x @ y / (x @ x))
    error = np.sqrt(max(((y - slope * x) ** 2).sum() / (len(x) - 2), noise**2) / (x @ x))
    half = float(stdtrit(len(x) - 2, 0.975) * error)
    return Exponent(slope, slope - half, slope + half, xs[0], xs[-1], costs[-1] / costs[0])


def _roughness(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The noise in log cost, from how far each point is off the line through its neighbours."""
    x, y = np.log(xs), np.log(costs)
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    offsets = y[1:-1] - (1 - share) * y[:-2] - share * y[2:]
    return float(np.sqrt((offsets**2 / (1 + share**2 + (1 - share) ** 2)).mean()))


def fit_exponent(xs: Sequence[float], costs: Sequence[float]) -> Exponent | None:
    """Fit the top of the curve, reaching down only as far as precision needs. The claim plays no part."""
    if len(xs) < FEWEST_POINTS:
        return None
    floor = max(OVERHEAD_FACTOR * min(costs), costs[-1] / _WIDEST_SPAN)
    # A few points can line up by luck, so the noise is judged on more of them.
    noise = _roughness(xs[-_NOISE_POINTS:], costs[-_NOISE_POINTS:])
    fits: list[Exponent] = []
    for first in range(len(xs) - FEWEST_POINTS, -1, -1):
        if fits and costs[first] < floor:
            break
        fit = fit_slope(xs[first:], costs[first:], noise)
        sharp = (each for each in fits if each.span >= LEAST_SPAN and each.high - each.value <= SETTLED)
        if any(fit.value < each.value - WANTED_HALF_WIDTH for each in sharp):
            break  # a lower-order term is bending the curve
        fits.append(fit)
        if fit.span >= _WANTED_SPAN and fit.high - fit.value <= WANTED_HALF_WIDTH:
            break
    return fits[-1]


def top_slope(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The slope over the last factor of 8 in cost, or the last three points. A lower-order term fades there first."""
    first = min(len(xs) - 3, max((i for i, cost in enumerate(costs) if cost <= costs[-1] / 8), default=0))
    return fit_slope(xs[first:], costs[first:]).value
