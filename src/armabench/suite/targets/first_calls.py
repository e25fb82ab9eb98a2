"""What the paper's method pays before its first answer."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from ...harness.problems.jobs import Job
from ...models.base import Model
from ...models.poles import PoleModel
from ...models.varma import VARMA
from ..families.models import setting_text, synthetic_model
from ..problems.answers import relative_error
from .planner import NewModel, Planner, from_numbers
from .ratios import Case, Target

_N = 1024
_SHAPES = (1, 1, 1), (1, 2, 1), (2, 2, 1), (2, 2, 2), (1, 3, 3), (3, 3, 1), (1, 9, 1), (9, 1, 1)  # d, K and m
_LARGE_SHAPES = (8, 2, 1), (2, 8, 1), (2, 2, 4), (4, 4, 2), (1, 8, 4)
_ORDINARY = {
    "ma1": ([], [0.4]),
    "ma2": ([], [1.2, 0.5]),
    "arma11": ([0.5], [0.9]),
    "arma12": ([0.5], [0.4, -0.3]),
    "arma21": ([0.5, -0.2], [0.4]),
    "arma22": ([0.5, -0.2], [0.4, 0.2]),
}
# The bound on their error is too large, so their partial fractions are held against state_space.
_PROBED = {
    "double_root": ([0.3, 0.2], [1.0, 0.25]),
    "tiny_root": ([0.5, 0.2], [0.01]),
    "near_circle": ([0.99], [0.99]),
    "not_invertible": ([0.5], [2.0]),
}


def targets(planner: Planner) -> Iterator[Target]:
    yield from _against_levinson(planner)

    def against_state_space(setting: str, new_model: NewModel) -> Case:
        ours, rival = (planner.new(method, setting, _N, new_model) for method in ("closed_form", "state_space"))
        return Case(ours, [rival], setting)

    makers = {f"d={d} K={K} m={m}": from_numbers(synthetic_model(_N, d, K, m)) for d, K, m in _SHAPES}
    cases = [against_state_space(*each) for each in makers.items()]
    what = f"a new pole model plus closed_form at n = {_N:,}; the worst of {len(cases)}: {{case}}"
    yield Target(what, cases, 2, "x state_space")
    case = against_state_space("d=1 p=2 q=2", from_numbers(VARMA([0.5, -0.2], [0.4, 0.2])))
    yield Target(f"a new ARMA(2,2) plus closed_form at n = {_N:,}", [case], 8, "x state_space")
    building = planner.cost("building", "d=2 K=2 m=1", 16, functools.partial(_building, makers["d=2 K=2 m=1"]))
    yield Target("building a PoleModel with d = K = 2", [Case(replace(building, factor=1e3))], 0.0925, "ms")


def _against_levinson(planner: Planner) -> Iterator[Target]:
    def case(setting: str, n: int, model: Model) -> Case:
        ours, rival = (
            planner.new(each, setting, n, from_numbers(model)) for each in ("closed_form", "durbin_levinson")
        )
        return Case(ours, [rival], setting)

    for words, shapes in (("up to 9 states", _SHAPES), ("16 or 32 states", _LARGE_SHAPES)):
        cases = [case(setting_text(each), 400 // each[0], synthetic_model(400 // each[0], *each)) for each in shapes]
        what = f"a new pole model of {words} plus closed_form at nd = 400, against durbin_levinson"
        yield Target(f"{what}; the worst of {len(cases)}: {{case}}", cases, 1.3)
    for words, models in (("ordinary", _ORDINARY), ("ill-conditioned", _PROBED)):
        cases = [case(f"model={name}", 1200, VARMA(*numbers)) for name, numbers in models.items()]
        what = f"a new {words} ARMA plus closed_form at n = 1,200, against durbin_levinson"
        yield Target(f"{what}; the worst of {len(cases)}: {{case}}", cases, 1)


def _building(new_model: NewModel, n: int, **_: object) -> Job:
    """The job of building a model. Its answer is h(0), which building computes."""
    model = new_model()
    assert isinstance(model, PoleModel)
    at_zero = model.constant + sum(terms.sum(axis=0) for terms in model.residues)
    return Job(lambda: cast(PoleModel, new_model())._c0, lambda c0: relative_error(c0, -np.linalg.inv(at_zero)))
