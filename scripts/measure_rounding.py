"""Hold the float64 factor against the one in double-double, on random models with roots near the circle.

Usage: python scripts/measure_rounding.py [MODELS]
"""

import sys

import numpy as np
from scipy import signal

import armabench as ab
from armabench.inference import float_factor, routes
from armabench.inference.banded_factor import BandedFactor

STEPS, BURN_IN = 12, 3000


def polynomial(rng: np.random.Generator, count: int) -> np.ndarray:
    """Its coefficients after the leading 1. Half its roots are within 1e-4 to 1 of the circle, and some are double."""
    roots = []
    while len(roots) < count:
        radius = 1 - 10 ** rng.uniform(-4, 0) if rng.random() < 0.5 else rng.uniform(0, 0.9)
        if rng.random() < 0.4:
            turn = np.exp(1j * rng.uniform(0, np.pi))
            roots += [radius * turn, radius / turn]
        else:
            roots += [radius * rng.choice([-1, 1])] * (2 if rng.random() < 0.2 else 1)
    return np.atleast_1d(np.poly(roots).real)[1:]


def random_model(rng: np.random.Generator) -> ab.VARMA:
    ar, ma = -polynomial(rng, rng.integers(4)), polynomial(rng, rng.integers(4))
    if rng.random() < 0.65:
        return ab.VARMA(ar, ma, 2.0)
    season = rng.choice([4, 12, 52, 168])
    return ab.VARMA.seasonal(season, ar, ma, -polynomial(rng, rng.integers(2)), polynomial(rng, 1), 2.0)


def random_series(rng: np.random.Generator, model: ab.VARMA) -> np.ndarray:
    """White noise, a path of the model, or a level that the model does not expect."""
    noise = rng.standard_normal(int(10 ** rng.uniform(0, 3.8)) + BURN_IN)
    path = signal.lfilter(np.append(1, model.ma), np.append(1, -model.ar), noise)
    return (noise, path, 1 + noise / 10)[rng.integers(3)][BURN_IN:, None].copy()


def errors(model: ab.VARMA, x: np.ndarray) -> tuple[float, float, float] | None:
    """The relative errors of the deviance, the means and the variances; or None if the float64 factor declines."""
    ahead = np.empty((2, STEPS, 1))
    deviance = float_factor.deviance(model, x, routes._float_factor_tolerance(model, len(x)), ahead)
    if deviance is None:
        return None
    wide = BandedFactor(model, len(x))
    expected, (mean, variance) = wide.deviance(x), wide.forecast(x, STEPS)
    size = max(model.autocovariance(0).item() ** 0.5, np.abs(mean).max(), np.abs(x).max() / 4)
    return (
        abs(deviance - expected) / max(abs(expected), len(x)),
        np.abs(ahead[0] - mean).max() / size,
        np.abs(ahead[1].ravel() / variance.ravel() - 1).max(),
    )


if __name__ == "__main__":
    rng, wanted, found = np.random.default_rng(1), int(sys.argv[1]) if sys.argv[1:] else 20_000, []
    while len(found) < wanted:
        try:
            model = random_model(rng)
        except ValueError:  # rounding has put a multiple root on the circle
            continue
        found.append(errors(model, random_series(rng, model)))
    taken = [each for each in found if each]
    print(f"It answered {len(taken):,} of {wanted:,} models, and handed the others on.")
    print("Its largest errors: {:.0e} in a deviance, {:.0e} in a mean, {:.0e} in a variance.".format(*np.max(taken, 0)))
