"""One colour for each method, in every figure, and for no other."""

import colorsys
from collections.abc import Iterable, Mapping

from matplotlib.colors import to_hex

_GOLDEN_TURN = 0.381966  # no two multiples of it are near each other on the colour wheel


def colours_of(methods: Iterable[str], fixed: Mapping[str, str]) -> dict[str, str]:
    """The colours of these methods, beside those that are `fixed`. The first of them, by name, is black."""
    plugins = sorted(set(methods) - fixed.keys())
    shades = (to_hex(colorsys.hsv_to_rgb((0.45 + _GOLDEN_TURN * i) % 1, 0.95, 0.85)) for i in range(1, len(plugins)))
    return dict(fixed) | dict(zip(plugins, ("#000000", *shades), strict=False))
