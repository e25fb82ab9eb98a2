"""What the paper's method pays before its first answer."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from ...harness.analysis.targets import Case, Target
from ...harness.problems.job import Job
from ...models.poles import PoleModel
from ...models.varma import VARMA
from ..families.models import synthetic_model
from ..problems.answers import relative_error
from .planner import NewModel, Planner, from_numbers

_N = 1024
_SHAPES = (1, 1, 1), (1, 2, 1), (2, 2, 1), (2, 2, 2), (1, 3, 3), (3, 3, 1), (1, 9, 1), (9, 1, 1)  # d, K and m


def targets(planner: Planner) -> Iterator[Target]:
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


def _building(new_model: NewModel, n: int, **_: object) -> Job:
    """The job of building a model. Its answer is h(0), which building computes."""
    model = new_model()
    assert isinstance(model, PoleModel)
    at_zero = model.constant + sum(terms.sum(axis=0) for terms in model.residues)
    return Job(lambda: cast(PoleModel, new_model())._c0, lambda c0: relative_error(c0, -np.linalg.inv(at_zero)))
