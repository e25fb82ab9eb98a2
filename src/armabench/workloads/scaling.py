"""The family that follows a predictor's cost along n."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from .._checks import TooLarge
from ..algorithms.registry import METHODS
from ..models.varma import VARMA
from ..problems.problem import Job
from ..records.curves import Curve
from .contenders import CORE, Contender, built_in
from .controls import CONTROL, fill_job
from .models import fixed_model, synthetic_model
from .workload import Limits, Scope, Workload, ladder

# (d, K, m): one varied at a time around the base, then mixed corners.
_BASE, _SCALAR = (2, 2, 1), (1, 1, 1)
GRID = (
    *((d, 2, 1) for d in (1, 2, 4, 8)),
    *((2, K, 1) for K in (1, 4, 8)),
    *((2, 2, m) for m in (2, 3, 4)),
    *(_SCALAR, (4, 4, 2), (1, 8, 4)),
)
_FEW = (_SCALAR, _BASE, (2, 2, 2))
MOST_STATES = 256  # the closed forms' set-up is cubic in this, and every point pays for it several times
_LINEAR_RIVALS = ("banded", "fft_cg")
_COUNTED_TOP = {
    "banded": 2**16,
    "fft_cg": 2**14,
    "scipy": 4096,
    "schur": 2048,
    "slicot": 4096,
    "statsmodels": 512,
    "nitime": 256,
}


@dataclass(frozen=True)
class _Setting:
    text: str
    d: int
    methods: list[str]
    has_guests: bool = True
    model: VARMA | None = None  # the user's own
    is_headline: bool = False


def _text(d: int, K: int, m: int) -> str:
    return f"d={d} K={K} m={m}"


def timed_sizes(method: str, d: int, full: bool, is_headline: bool = True) -> tuple[tuple[int, ...], Limits]:
    """A built-in method's ladder of n, and where this profile stops on it."""
    if method == "dense":
        values, budget = (*ladder(16, 256 / d), *ladder(323 / d, 8192 / d, 3)), 1.0
    elif method in METHODS and METHODS[method].claim == 2:
        values, budget = (*ladder(16, 32), *ladder(45, 2**18 / d, 2)), 0.1
    else:
        values, budget = ladder(16, 2**25 / d**2), 0.15
    values = tuple(sorted({value for value in values if value}))
    # Checking a linear method's answer costs far more than the answer, so its size is what limits a curve.
    largest = 2 ** ((21, 23), (24, 25))[full][is_headline and method in CORE] / d**2
    if method == "dense":
        largest = ((3300, 4096), (5200, 8192))[full][is_headline] / d
    if full:
        return values, Limits(3 * budget, largest, rounds=4)
    budget /= 1 if method in CORE else 2
    return values, Limits(budget, largest, (4 if method in CORE else 2) * budget, 4 * largest, slow_rounds=0)


def scaling(scope: Scope) -> Iterator[Workload]:
    """Each setting's built-in methods, and then its guests."""
    is_counted = scope.metric == "instructions"
    settings = list(_own_settings(scope) if scope.grid or scope.models else _profile_settings(scope))
    for setting in settings:
        for method in setting.methods:
            if is_counted:
                values, limits = _counted_sizes(method, setting.d, scope.full), Limits()
            else:
                values, limits = timed_sizes(method, setting.d, scope.full, setting.is_headline)
            contender = Contender(CONTROL) if method == CONTROL else built_in(method)
            yield _along_n(contender, setting, scope.metric, values, limits)
    limits = Limits(4e9 if is_counted else 2.0, is_guest=True)
    for guest in scope.guests:
        for setting in (each for each in settings if each.has_guests):
            top = max(2**23 / setting.d**2, 64)
            timed = (*ladder(4, 16), *ladder(23, min(2**16, top), 2), *ladder(2**17, top))
            yield _along_n(guest, setting, scope.metric, ladder(4, top) if is_counted else timed, limits)


def _along_n(contender: Contender, setting: _Setting, metric: str, values: tuple[int, ...], limits: Limits) -> Workload:
    make_job = fill_job if contender.name == CONTROL else contender.on(synthetic_model)
    if setting.model:
        make_job = contender.on(functools.partial(fixed_model, setting.model))
        if is_too_large(contender.source or contender.name, setting.model):
            make_job = functools.partial(_decline, setting.model._states)
    curve = Curve("scaling", contender.name, setting.text, metric, values, contender.claim)
    return Workload(curve, make_job, limits, heat="scaling")


def is_too_large(method: str, model: VARMA) -> bool:
    return method in CORE[:2] and model._states > MOST_STATES


def _decline(states: int, **_: object) -> Job:
    raise TooLarge(f"every point would pay for a set-up of {states:,} states, and the limit here is {MOST_STATES}")


def _profile_settings(scope: Scope) -> Iterator[_Setting]:
    for d, K, m in GRID:
        has_rivals, has_guests = (d, K, m) in (_BASE, _SCALAR), scope.full or (d, K, m) in _FEW
        if scope.metric == "time":
            methods = [*(METHODS if has_rivals else (*CORE, *_LINEAR_RIVALS) if scope.full else CORE)]
            methods += [CONTROL] * (has_rivals or scope.full)
        else:  # Callgrind is up to a thousand times slower
            methods = [*CORE[:2]] * (has_guests or (d, K, m) in ((2, 4, 1), (4, 2, 1)))
            if has_rivals or (scope.full and d > 2 and (K, m) == (2, 1)):  # these two ignore K and m
                methods += CORE[2 : 4 if d > 1 or scope.full else 3]
            methods += [name for name in METHODS if name not in CORE] * ((d, K, m) == _SCALAR)
        yield _Setting(_text(d, K, m), d, methods, has_guests, is_headline=(d, K, m) == _BASE)


def _own_settings(scope: Scope) -> Iterator[_Setting]:
    for d, K, m in scope.grid:
        yield _Setting(_text(d, K, m), d, list(METHODS))
    for name, model in scope.models.items():
        yield _Setting(f"model={name}", model.d, list(METHODS), model=model)


def _counted_sizes(method: str, d: int, full: bool) -> tuple[int, ...]:
    """Seven doublings or so, for the verdict, and a finer top where a doubling costs much, for the exponent."""
    if method in CORE[:2]:
        top = 2 ** (24 if full or d == 1 else 23) / d**2
    else:
        top = _COUNTED_TOP.get(method, 8192 if METHODS[method].claim == 2 else 2**15) / max(d**1.5 / 4, 1)
    if method == "dense":
        return (*ladder(max(32 / d, 1), 512 / d), *ladder(1024 / d, 2048 / d, 3))
    values = ladder(max(top / 64, 1), max(top, 32))
    return tuple(sorted({*values, *(ladder(values[-3], values[-1], 2) if METHODS[method].claim == 2 else ())}))
