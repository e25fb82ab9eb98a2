"""One colour for each method, in every figure, and for no other."""

import colorsys
from collections.abc import Iterable

from matplotlib.colors import to_hex

from ..workloads.controls import CONTROL

_FIXED = {
    **{"closed_form": "#004c99", "state_space": "#2bb589", "durbin_levinson": "#e69f00", "dense": "#b8380b"},
    **{"banded": "#e878b8", "fft_cg": "#56b4e9", "scipy": "#7a5220", "statsmodels": "#6a2c91", "nitime": "#9aa81b"},
    **{"superfast": "#00707a", "slicot": "#d4145a", "schur": "#1d6b1d", CONTROL: "#999999"},
    **{"auto": "#5c5cff", "yule_walker": "#c9b37e", "pacf": "#7fd1c7", "asymptotics": "#66334d"},
    **{"solve": "#3366cc", "loglikelihood": "#109618", "forecast": "#0099c6", "fit_least_squares": "#3b3eac"},
    **{"banded_solve": "#dd4477", "as311": "#ff7f0e", "statsmodels_loglike": "#990099"},
    **{"statsmodels_forecast": "#b07ad9", "statsmodels_fit": "#8b0707"},
}
_GOLDEN_TURN = 0.381966  # no two multiples of it are near each other on the colour wheel


def colours_of(methods: Iterable[str]) -> dict[str, str]:
    """The first plug-in, in the order of their names, is black."""
    plugins = sorted(set(methods) - _FIXED.keys())
    shades = (to_hex(colorsys.hsv_to_rgb((0.45 + _GOLDEN_TURN * i) % 1, 0.95, 0.85)) for i in range(1, len(plugins)))
    return _FIXED | dict(zip(plugins, ("#000000", *shades), strict=False))
