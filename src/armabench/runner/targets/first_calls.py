"""The default method against its rivals, and what a first call pays."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np
from scipy import linalg

from ...algorithms import banded
from ...algorithms.interface import predictor
from ...models.base import Model
from ...models.varma import VARMA
from ...workloads.predictors import live_radius
from .ratios import Target, against_scipy, checked_call, fastest


def _against_rivals() -> Iterator[Target]:
    n = 2**20
    model: Model = VARMA([0.5], [live_radius(n)])
    stored, right = np.ascontiguousarray(banded.assemble(banded.prepare(model), n + 1)), np.eye(1, n + 1, n)[0]
    ours, rival = fastest(
        checked_call("auto", model, n, False), lambda: linalg.solveh_banded(stored, right, lower=True)
    )
    yield Target("auto against solveh_banded alone, n = 2^20", rival / ours, 30, False, "x faster")

    ratio, n = min((against_scipy("auto", n), n) for n in (64, 65, 95, 127, 128, 255, 511, 1024, 4096))
    yield Target(f"auto against solve_toeplitz, worst n from 64 up: {n}", ratio, 1, False, "x faster")
    ar, ma = np.random.default_rng(0).normal(0, 0.25, (2, 2, 3, 3))
    coefficients = ar, ma[:1], np.eye(3) + 0.3
    checked_call("auto", VARMA(*coefficients), 1000)
    ours, rival = fastest(
        lambda: predictor(VARMA(*coefficients), 1000), checked_call("banded", VARMA(*coefficients), 1000)
    )
    yield Target("a new VARMA(2,1), d = 3, plus auto, n = 1,000", ours / rival, 1, True, "x banded on a used model")


def _start_up() -> Iterator[Target]:
    program = (
        "import time; start = time.perf_counter(); import armabench as ab; ab.predictor(ab.VARMA([0.5], [0.9]), 1000); "
        "print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, *warm = (
            float(subprocess.check_output([sys.executable, "-c", program], env=environment)) for _ in range(4)
        )
    yield Target("import and first call, with Numba's cache", min(warm), 1.5, True, "s")
    yield Target("import and first call, without it", cold, 30, True, "s")


def targets() -> Iterator[Target]:
    yield from _against_rivals()
    yield from _start_up()
