"""One colour and one marker for each method, in every figure."""

import colorsys
import itertools
from collections.abc import Iterable, Mapping

from matplotlib.colors import to_hex

# They are dark enough for thin lines on paper, and differ in lightness, for a print in grey.
_PRINTABLE = ("#000000", "#aa3377", "#4477aa", "#997700", "#117755", "#663333", "#7766cc", "#cc5511")
_GOLDEN_TURN = 0.381966  # no two multiples of it are near each other on the colour wheel
_MARKERS = "vP*X<>ph"


def colours_of(methods: Iterable[str], fixed: Mapping[str, str]) -> dict[str, str]:
    """The colours of these methods, beside those that are `fixed`. No two are the same."""
    further = (to_hex(colorsys.hsv_to_rgb(_GOLDEN_TURN * turn % 1, 0.9, 0.55)) for turn in itertools.count(1))
    return dict(fixed) | dict(
        zip(sorted(set(methods) - fixed.keys()), itertools.chain(_PRINTABLE, further), strict=False)
    )


def markers_of(methods: Iterable[str], fixed: Mapping[str, str]) -> dict[str, str]:
    return dict(fixed) | dict(zip(sorted(set(methods) - fixed.keys()), itertools.cycle(_MARKERS), strict=False))
