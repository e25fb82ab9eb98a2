"""The one clock that times a call."""

from collections.abc import Callable
from time import perf_counter
from typing import Any


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Its seconds, and its result."""
    start = perf_counter()
    result = function(*arguments)
    return perf_counter() - start, result
