"""The family that follows a predictor's cost along n."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ..._checks import TooLarge
from ...algorithms.registry import METHODS
from ...harness.problems.jobs import Job
from ...harness.workloads.named_algorithm import NamedAlgorithm
from ...harness.workloads.workload import Limits, Workload, ladder, plugin_limits, plugin_sizes
from ...models.base import Model
from ...models.varma import VARMA
from ..catalogue import built_in, jobs_on
from ..names import CONTROL, MAIN_METHODS, OF_COEFFICIENTS
from .controls import fill_job
from .models import faint_model, fixed_model, live_arma, setting_text, synthetic_model
from .scope import Scope

# (d, K, m): one varied at a time around the base, then mixed corners, and last two poles with m = 3 and 1.
_BASE, _SCALAR = (2, 2, 1), (1, 1, 1)
GRID: tuple[tuple[int, ...], ...] = (
    *((d, 2, 1) for d in (1, 2, 4, 8)),
    *((2, K, 1) for K in (1, 4, 8)),
    *((2, 2, m) for m in (2, 3, 4)),
    *(_SCALAR, (4, 4, 2), (1, 8, 4), (2, 2, 3, 1)),
)
_FEW = (_SCALAR, _BASE, (2, 2, 2))
MOST_STATES = 256  # the closed forms' set-up is cubic in this, and every point pays for it several times
_IN_PYTHON = ("statsmodels", "nitime")  # they are slow at the smallest n already
_LINEAR_RIVALS = ("banded", "fft_cg")
# A timed ladder ends before a call would take this long, or its answer have more entries. Checking a linear method's
# answer costs far more than the answer, so its size is what limits that curve.
_SECONDS, _ENTRIES = 0.025, 2**20
_HEADLINE_REACH, _FULL_REACH = 4, 8  # times those two
_UNCLEAR_SECONDS, _MOST_ENTRIES = 1.0, 2**25  # the same limits, for a curve that is still unclear
# The largest n that is counted.
_LINEAR_TOP = {"banded": 2**16, "fft_cg": 2**14}
_QUADRATIC_TOP = {"scipy": 4096, "schur": 2048, "slicot": 4096, "statsmodels": 512, "nitime": 256}


@dataclass(frozen=True)
class _Setting:
    text: str
    d: int
    algorithms: list[NamedAlgorithm]
    has_plugins: bool = True
    make_model: Callable[..., Model] = synthetic_model
    own_model: VARMA | None = None  # the user's
    is_headline: bool = False


def timed_sizes(
    algorithm: NamedAlgorithm, d: int, full: bool, is_headline: bool = False
) -> tuple[tuple[int, ...], Limits]:
    """A built-in method's ladder of n, and where this profile stops on it.

    It stops where a verdict is usually settled, and a curve that is still unclear goes on. The main methods go further
    at a setting that the report opens with.
    """
    reach = _FULL_REACH if full else 1
    reach *= _HEADLINE_REACH if is_headline and algorithm.name in MAIN_METHODS else 1
    budget, largest = _SECONDS * reach, min(_ENTRIES * reach, _MOST_ENTRIES) / d**2
    if algorithm.name in _IN_PYTHON:
        values, budget = ladder(16, 2**12, 2), 2 * budget
    elif algorithm.claim == 3:
        values = (*ladder(16, 128 / d), *ladder(161 / d, 8192 / d, 3))
        budget *= 1.6  # its rate is level from about 500 rows, and a fit needs a range past that
    elif algorithm.claim == 2:
        values = (*ladder(16, 256 / d), *ladder(362 / d, 2**18 / d, 2))
    else:
        values = ladder(16, _MOST_ENTRIES / d**2)
        if algorithm.name == "fft_cg":  # its count of iterations moves in steps, which more sizes even out
            values += tuple(3 * value // 4 for value in values[6:])  # they suit its FFTs too
            budget *= 4  # and they cost a millisecond at any n
    values = tuple(sorted({value for value in values if value}))
    limits = Limits(budget, largest, max(_UNCLEAR_SECONDS, 4 * budget), slow_rounds=0)
    if full:
        return values, replace(limits, rounds=4, slow_rounds=1, first_call_rounds=4)
    is_imported = algorithm.name in METHODS and METHODS[algorithm.name].package  # which takes a second in each process
    return values, replace(limits, first_call_rounds=0) if is_imported else limits


def scaling(scope: Scope) -> Iterator[Workload]:
    """Yield the built-in methods' curves at each setting, and then the plug-ins'."""
    is_counted = scope.metric == "instructions"
    settings = list(_own_settings(scope) if scope.grid or scope.models else _profile_settings(scope))
    for setting in settings:
        for algorithm in setting.algorithms:
            if is_counted:
                values, limits = _counted_sizes(algorithm, setting.d), Limits()
            else:
                values, limits = timed_sizes(algorithm, setting.d, scope.full, setting.is_headline)
            yield _along_n(algorithm, setting, scope.metric, values, limits)
    for plugin in (each for each in scope.plugins if each.problem in (None, *OF_COEFFICIENTS)):
        for setting in (each for each in settings if each.has_plugins):
            values = plugin_sizes(max(2**23 / setting.d**2, 64), scope.metric)
            limits = plugin_limits(scope.metric, True, plugin.memory_claim is not None)
            yield _along_n(plugin, setting, scope.metric, values, limits)


def _along_n(
    algorithm: NamedAlgorithm, setting: _Setting, metric: str, values: tuple[int, ...], limits: Limits
) -> Workload:
    make_job = jobs_on(algorithm, setting.make_model)
    if algorithm.name == CONTROL:
        make_job = fill_job
    elif setting.own_model and is_too_large(algorithm.built_in_name or "", setting.own_model):
        make_job = functools.partial(decline_set_up, setting.own_model._states)
    elif algorithm == built_in("banded") and setting.make_model is synthetic_model:
        make_job = jobs_on(algorithm, faint_model)  # on the others its own error bound stops it, by n = 128 for m = 4
    curve = algorithm.curve("scaling", setting.text, metric, values)
    return Workload(curve, make_job, limits, group="scaling", memory_claim=algorithm.memory_claim_on(curve))


def is_too_large(method: str, model: VARMA) -> bool:
    return method in MAIN_METHODS[:2] and model._states > MOST_STATES


def decline_set_up(states: int, **_: object) -> Job:
    raise TooLarge(f"every point would pay for a set-up of {states:,} states, and the limit here is {MOST_STATES}")


def _profile_settings(scope: Scope) -> Iterator[_Setting]:
    for shape in GRID:
        has_plugins = scope.full or shape in _FEW
        names = _timed_methods(shape, scope.full) if scope.metric == "time" else _counted_methods(shape, scope.full)
        algorithms = list(map(built_in, names))
        yield _Setting(setting_text(shape), shape[0], algorithms, has_plugins, is_headline=shape == _SCALAR)
    yield _Setting("d=1 p=1 q=1", 1, [_schur_on(live_arma(16))], has_plugins=False, make_model=live_arma)


def _timed_methods(shape: tuple[int, ...], full: bool) -> Sequence[str]:
    if shape in (_BASE, _SCALAR):
        return (*METHODS, CONTROL)
    return (*MAIN_METHODS, *_LINEAR_RIVALS, CONTROL) if full else MAIN_METHODS


def _counted_methods(shape: tuple[int, ...], full: bool) -> Iterator[str]:
    """The methods that are counted at a setting. They are few, since Callgrind is up to a thousand times slower."""
    d = shape[0]
    if full or shape in (*_FEW, (2, 4, 1), (4, 2, 1)):
        yield from ("closed_form", "state_space")
    if shape in (_BASE, _SCALAR) or (full and d > 2 and shape[1:] == (2, 1)):  # these two ignore K and m
        yield from ("durbin_levinson", "dense") if d > 1 or full else ("durbin_levinson",)
    if shape == _SCALAR:
        yield from (name for name in METHODS if name not in MAIN_METHODS)


def _own_settings(scope: Scope) -> Iterator[_Setting]:
    for shape in scope.grid:
        yield _Setting(setting_text(shape), shape[0], list(map(built_in, METHODS)))
    for name, model in scope.models.items():
        algorithms = [_schur_on(model) if method == "schur" else built_in(method) for method in METHODS]
        make_model = functools.partial(fixed_model, model)
        yield _Setting(f"model={name}", model.d, algorithms, make_model=make_model, own_model=model, is_headline=True)


def _schur_on(model: VARMA) -> NamedAlgorithm:
    """`schur` claims n^2; but n on an autoregression, and on one real series with an invertible MA part."""
    if model.ma.any() and model._width > 1:
        return built_in("schur")
    try:
        VARMA(ar=-model.ma)
    except ValueError:  # with a root on or inside the circle, the cost depends on how rounding errors grow
        return replace(built_in("schur"), claim=None)
    return replace(built_in("schur"), claim=1)


def _counted_sizes(algorithm: NamedAlgorithm, d: int) -> tuple[int, ...]:
    """Seven doublings or so, for the verdict, and a finer top where a doubling costs much, for the exponent."""
    if algorithm.claim == 3:
        return (*ladder(max(32 / d, 1), 512 / d), *ladder(1024 / d, 2048 / d, 3))
    is_quadratic = algorithm.claim == 2
    if algorithm.name in MAIN_METHODS[:2]:
        top = 2**24 / d**2
    else:
        top = _QUADRATIC_TOP.get(algorithm.name, 8192) if is_quadratic else _LINEAR_TOP.get(algorithm.name, 2**15)
        top /= max(d**1.5 / 4, 1)
    values = ladder(max(top / 64, 1), max(top, 32))
    finer = ladder(values[-3], values[-1], 2) if is_quadratic else ()
    return tuple(sorted({*values, *finer}))
