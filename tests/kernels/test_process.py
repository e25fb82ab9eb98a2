"""Threads, forks, the floating-point mode and the compilation cache."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import armabench as ab

LARGE = [
    ("closed_form", 2, 1_100_003),
    ("state_space", 3, 470_003),
    ("durbin_levinson", 8, 450),
    ("durbin_levinson", 5, 900),
]


def coefficients(method, d, n, real=True):
    return ab.predictor(ab.synthetic(d, 2, radius=1 - 8 / n, real=real), n, method).coefficients


@pytest.fixture
def two_threads():
    previous = ab.set_num_threads(2)
    yield
    ab.set_num_threads(previous)


@pytest.mark.parametrize(("method", "d", "n"), LARGE)
def test_a_second_thread_starts_only_for_large_work(two_threads, monkeypatch, method, d, n):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread), start(thread)))
    coefficients(method, d, n // 2)
    assert not started
    coefficients(method, d, n)
    assert started


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("case", LARGE)
def test_results_do_not_depend_on_the_thread_count(two_threads, case, real):
    results = []
    for count in (1, 2, 3):
        ab.set_num_threads(count)
        results.append(coefficients(*case, real).tobytes())
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize(("method", "d", "n"), LARGE)
def test_python_threads_may_share_a_new_model(two_threads, method, d, n):
    model, expected = ab.synthetic(d, 2, radius=1 - 8 / n, real=True), coefficients(method, d, n)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda _: ab.predictor(model, n, method), range(4)):
            assert np.array_equal(result.coefficients, expected)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_calls_survive_a_fork(two_threads):
    expected = [coefficients(*case) for case in LARGE]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert all(map(np.array_equal, pool.starmap_async(coefficients, LARGE).get(120), expected))


@pytest.mark.parametrize("method", ["closed_form", "state_space", "durbin_levinson"])
def test_decay_leaves_no_subnormal_and_the_mode_unchanged(method):
    phi = np.abs(ab.predictor(ab.VARMA([0.3], [0.5]), 5000, method).coefficients)
    assert not ((phi > 0) & (phi < sys.float_info.min)).any()
    assert (np.array([sys.float_info.min]) / 4 * 2)[0] > 0


@pytest.mark.heavy
def test_cache_follows_a_change_in_a_callee_and_stays_out_of_the_install(tmp_path):
    package = tmp_path / "site" / "armabench"
    shutil.copytree(Path(ab.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    variables = {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    program = (
        "import numpy as np; from armabench.kernels import wide; x = wide.lift(np.full((1, 1), 3.0));"
        "print(wide.product(x, x)[0, 0, 0], sum(wide.product.stats.cache_hits.values()))"
    )

    def run():
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | variables
        return subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).split()

    before = set(package.rglob("*"))
    assert [run(), run()] == [["9.0", "0"], ["9.0", "1"]]
    assert set(package.rglob("*")) == before
    callee = package / "kernels" / "simd.py"
    callee.write_text(callee.read_text().replace("b.fsub(x, y)", "b.fadd(x, y)"))
    value, hits = run()
    assert value != "9.0" and hits == "0"
