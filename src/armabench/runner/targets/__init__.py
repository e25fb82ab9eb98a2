"""The speed and memory targets, as ratios measured in one run on one thread (docs/performance.md)."""

import warnings
from collections.abc import Iterator

from ..._checks import AccuracyWarning
from ...meters.checking import quiet_conditions
from ...models.varma import VARMA
from . import first_calls, inference, limit, solvers
from .ratios import Target


def measure_targets(models: dict[str, VARMA] | None = None) -> Iterator[Target]:
    """Every target; or, given models, that of auto on them."""
    # Every answer is checked here, so a method's doubt about itself adds nothing.
    with quiet_conditions(), warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        if models:
            yield from first_calls.auto_against_the_best(models)
            return
        for group in (first_calls, inference, solvers, limit):
            yield from group.targets()
