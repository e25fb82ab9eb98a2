"""The family that follows a predictor's cost along n."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .._checks import TooLarge
from ..algorithms.registry import METHODS
from ..models.base import Model
from ..models.varma import VARMA
from ..problems.problem import Job
from ..records.curves import Curve
from .contenders import CORE, OF_COEFFICIENTS, Contender, built_in
from .controls import CONTROL, fill_job
from .models import faint_model, fixed_model, live_arma, synthetic_model
from .workload import GUEST_INSTRUCTIONS, Limits, Scope, Workload, guest_sizes, ladder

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
# By whether the profile is `full`, and whether the curve is the headline's.
_LARGEST_OUTPUT = {(False, False): 2**21, (False, True): 2**23, (True, False): 2**24, (True, True): 2**25}  # entries
_LARGEST_MATRIX = {(False, False): 3300, (False, True): 4096, (True, False): 5200, (True, True): 8192}  # rows
# The largest n that is counted.
_LINEAR_TOP = {"banded": 2**16, "fft_cg": 2**14}
_QUADRATIC_TOP = {"scipy": 4096, "schur": 2048, "slicot": 4096, "statsmodels": 512, "nitime": 256}


@dataclass(frozen=True)
class _Setting:
    text: str
    d: int
    contenders: list[Contender]
    has_guests: bool = True
    make_model: Callable[..., Model] = synthetic_model
    own_model: VARMA | None = None  # the user's
    is_headline: bool = False


def timed_sizes(contender: Contender, d: int, full: bool, is_headline: bool = True) -> tuple[tuple[int, ...], Limits]:
    """A built-in method's ladder of n, and where this profile stops on it."""
    is_main = contender.name in CORE
    # Checking a linear method's answer costs far more than the answer, so its size is what limits a curve.
    largest = _LARGEST_OUTPUT[full, is_headline and is_main] / d**2
    if contender.claim == 3:
        values, budget = (*ladder(16, 256 / d), *ladder(323 / d, 8192 / d, 3)), 1.0
        largest = _LARGEST_MATRIX[full, is_headline] / d
    elif contender.claim == 2:
        values, budget = (*ladder(16, 32), *ladder(45, 2**18 / d, 2)), 0.1
    else:
        values, budget = ladder(16, 2**25 / d**2), 0.15
        if contender.name == "fft_cg":  # its count of iterations moves in steps, which more sizes even out
            values += tuple(3 * value // 4 for value in values[6:])  # they suit its FFTs too
    values = tuple(sorted({value for value in values if value}))
    if full:
        return values, Limits(3 * budget, largest, 12 * budget, 2 * largest, rounds=4)
    needs_range = is_main or contender.name == "fft_cg"  # its iterations cost a millisecond at any n
    return values, Limits(budget if needs_range else budget / 2, largest, 6 * budget, 4 * largest, slow_rounds=0)


def scaling(scope: Scope) -> Iterator[Workload]:
    """Each setting's built-in methods, and then its guests."""
    is_counted = scope.metric == "instructions"
    settings = list(_own_settings(scope) if scope.grid or scope.models else _profile_settings(scope))
    for setting in settings:
        for contender in setting.contenders:
            if is_counted:
                values, limits = _counted_sizes(contender, setting.d), Limits()
            else:
                values, limits = timed_sizes(contender, setting.d, scope.full, setting.is_headline)
            yield _along_n(contender, setting, scope.metric, values, limits)
    limits = Limits(GUEST_INSTRUCTIONS if is_counted else 2.0, is_guest=True)
    for guest in (each for each in scope.guests if each.problem in (None, *OF_COEFFICIENTS)):
        for setting in (each for each in settings if each.has_guests):
            values = guest_sizes(max(2**23 / setting.d**2, 64), scope.metric)
            yield _along_n(guest, setting, scope.metric, values, limits)


def _along_n(contender: Contender, setting: _Setting, metric: str, values: tuple[int, ...], limits: Limits) -> Workload:
    make_job = contender.on(setting.make_model)
    if contender.name == CONTROL:
        make_job = fill_job
    elif setting.own_model and is_too_large(contender.source or contender.name, setting.own_model):
        make_job = functools.partial(_decline, setting.own_model._states)
    elif contender == built_in("banded") and setting.make_model is synthetic_model:
        make_job = contender.on(faint_model)  # on the others its own error bound stops it, by n = 128 for m = 4
    curve = Curve("scaling", contender.name, setting.text, metric, values, contender.claim)
    return Workload(curve, make_job, limits, heat="scaling")


def is_too_large(method: str, model: VARMA) -> bool:
    return method in CORE[:2] and model._states > MOST_STATES


def _decline(states: int, **_: object) -> Job:
    raise TooLarge(f"every point would pay for a set-up of {states:,} states, and the limit here is {MOST_STATES}")


def _profile_settings(scope: Scope) -> Iterator[_Setting]:
    for shape in GRID:
        has_guests = scope.full or shape in _FEW
        names = _timed_methods(shape, scope.full) if scope.metric == "time" else _counted_methods(shape, scope.full)
        contenders = [Contender(CONTROL) if name == CONTROL else built_in(name) for name in names]
        yield _Setting(_text(*shape), shape[0], contenders, has_guests, is_headline=shape == _BASE)
    yield _Setting("d=1 p=1 q=1", 1, [_schur_on(live_arma(16))], has_guests=False, make_model=live_arma)


def _timed_methods(shape: tuple[int, int, int], full: bool) -> Sequence[str]:
    if shape in (_BASE, _SCALAR):
        return (*METHODS, CONTROL)
    return (*CORE, *_LINEAR_RIVALS, CONTROL) if full else CORE


def _counted_methods(shape: tuple[int, int, int], full: bool) -> Iterator[str]:
    """Fewer, since Callgrind is up to a thousand times slower."""
    d, K, m = shape
    if full or shape in (*_FEW, (2, 4, 1), (4, 2, 1)):
        yield from ("closed_form", "state_space")
    if shape in (_BASE, _SCALAR) or (full and d > 2 and (K, m) == (2, 1)):  # these two ignore K and m
        yield from ("durbin_levinson", "dense") if d > 1 or full else ("durbin_levinson",)
    if shape == _SCALAR:
        yield from (name for name in METHODS if name not in CORE)


def _own_settings(scope: Scope) -> Iterator[_Setting]:
    for shape in scope.grid:
        yield _Setting(_text(*shape), shape[0], list(map(built_in, METHODS)))
    for name, model in scope.models.items():
        contenders = [_schur_on(model) if method == "schur" else built_in(method) for method in METHODS]
        make_model = functools.partial(fixed_model, model)
        yield _Setting(f"model={name}", model.d, contenders, make_model=make_model, own_model=model)


def _text(d: int, K: int, m: int) -> str:
    return f"d={d} K={K} m={m}"


def _schur_on(model: VARMA) -> Contender:
    """It is quadratic in general, but linear on an autoregression and on one real series with an invertible MA part."""
    if model.ma.any() and model._width > 1:
        return built_in("schur")
    try:
        VARMA(ar=-model.ma)
    except ValueError:  # with a root on or inside the circle, the cost depends on how rounding errors grow
        return Contender("schur")
    return Contender("schur", claim=1)


def _counted_sizes(contender: Contender, d: int) -> tuple[int, ...]:
    """Seven doublings or so, for the verdict, and a finer top where a doubling costs much, for the exponent."""
    if contender.claim == 3:
        return (*ladder(max(32 / d, 1), 512 / d), *ladder(1024 / d, 2048 / d, 3))
    is_quadratic = contender.claim == 2
    if contender.name in CORE[:2]:
        top = 2**24 / d**2
    else:
        top = _QUADRATIC_TOP.get(contender.name, 8192) if is_quadratic else _LINEAR_TOP.get(contender.name, 2**15)
        top /= max(d**1.5 / 4, 1)
    values = ladder(max(top / 64, 1), max(top, 32))
    finer = ladder(values[-3], values[-1], 2) if is_quadratic else ()
    return tuple(sorted({*values, *finer}))
