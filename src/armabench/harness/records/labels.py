"""The text of a user's setting, as a curve's label and a result file hold it."""

import math
import re
import urllib.parse
from collections.abc import Mapping

_KEPT = "+,()[]{}*:'"  # as they are, beside letters and digits; other characters are written as in a URL


def setting_text(setting: Mapping[str, int | float | str]) -> str:
    """The text of a user's setting, such as "k=4 kind=sorted". It holds no slash, and no space inside a value."""
    return " ".join(f"{key}={urllib.parse.quote(str(value), safe=_KEPT)}" for key, value in setting.items())


def setting_value(text: str) -> int | float | str:
    """One value of such a text, as a number if it is one."""
    if re.fullmatch(r"-?[0-9]+", text):
        return int(text)
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?", text) and math.isfinite(float(text)):
        return float(text)
    return urllib.parse.unquote(text)
