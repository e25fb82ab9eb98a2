"""Memory is measured through any allocator. The planted sizes are the references, and no test depends on a time."""

import ctypes
import mmap
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import plugin

import armabench as ab
from armabench.harness.analysis.allowed_growth import Thresholds
from armabench.harness.analysis.stored import compare_outcomes
from armabench.harness.meters import gauges, measuring, memory
from armabench.harness.meters.measuring import measure
from armabench.harness.problems.problem import Outline
from armabench.harness.records.causes import Cause
from armabench.harness.records.comparisons import Result
from armabench.harness.records.curves import Meter
from armabench.harness.workloads.request import Request, workloads_of
from armabench.suite.arma_suite import SUITE
from armabench.testing import assert_scales

pytestmark = [
    pytest.mark.heavy,
    pytest.mark.skipif(not gauges.best_gauge().meter.sees_native, reason="this system shows only Python's memory"),
]
MIB = 1 << 20


def filled_by_malloc(size):
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    block = ctypes.c_void_p(libc.malloc(ctypes.c_size_t(size)))
    ctypes.memset(block, 1, size)
    return lambda: libc.free(block)


def by_malloc(size):
    filled_by_malloc(size)()


def by_mmap(size):
    with mmap.mmap(-1, size) as block:
        ctypes.memset(ctypes.addressof(ctypes.c_char.from_buffer(block)), 1, size)


def in_a_helper(size):
    subprocess.run([sys.executable, "-ISc", f"import time; block = b'1' * {size}; time.sleep(0.1)"], check=True)


def problem_at(*sizes):
    return ab.Problem(lambda n: (n,), lambda n: n, sizes=sizes)


def answering(work):
    return lambda n: (work(n), n)[1]


def measured(work, *sizes, profile="quick"):
    problem = problem_at(*sizes)
    named = replace(plugin(answering(work), problem), outline=Outline.of(problem, "p"))
    (workload,) = workloads_of(Request(profile, methods=["f"], plugins={"f": named}), SUITE)
    return workload.curve, measure([workload])[0]


@pytest.mark.parametrize("take", [by_malloc, by_mmap, lambda size: np.ones(size, np.uint8)])
def test_a_peak_through_any_allocator(take):
    sizes, peaks = measured(take, 2 * MIB, 32 * MIB)[1].series("memory")
    assert peaks == pytest.approx(sizes, rel=0.1) and len(sizes) == 2


def test_a_helper_process_counts():
    _, outcome = measured(in_a_helper, 128 * MIB)
    assert outcome.memory_meter is Meter.SAMPLED and outcome.points[0].memory == pytest.approx(128 * MIB, rel=0.1)


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        (lambda n: by_malloc(8 * MIB), set()),
        (lambda n: by_malloc(12 * MIB), {"memory"}),
        (lambda n: (by_malloc(8 * MIB), filled_by_malloc(100 << 10)), {"leak"}),
    ],
    ids=["identical", "a larger peak", "a leak"],
)
def test_the_gate_sees_native_peaks_and_leaks(head, expected):
    (curve, before), (_, after) = (measured(f, 16, profile="gate") for f in (lambda n: by_malloc(8 * MIB), head))
    rows = [row for row in compare_outcomes(curve, before, after, Thresholds()) if row.quantity in ("memory", "leak")]
    assert len(rows) == 2 and {row.quantity for row in rows if row.result is not Result.SAME} == expected


def test_a_cache_that_fills_up_is_no_leak():
    kept = []
    _, outcome = measured(lambda n: len(kept) < 12 and kept.append(b"1" * n * 4096), 16, profile="gate")
    assert outcome.points[0].leak < 2048


def test_a_large_mapped_file_is_not_held_against_the_limit(tmp_path):
    path = tmp_path / "sparse"
    with path.open("wb") as file:
        file.truncate(1 << 38)

    def read_a_little(n):
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
            return mapped[n]

    _, outcome = measured(read_a_little, 16)
    assert outcome.status == "ok" and outcome.points[0].memory < MIB


def test_the_limit_counts_what_is_used(monkeypatch):
    monkeypatch.setattr("armabench.harness.worker.supervisor.available_memory", lambda: 128 * MIB)
    _, outcome = measured(lambda n: (filled_by_malloc(256 * MIB), subprocess.run(["sleep", "5"])), 16)
    assert outcome.cause is Cause.UNABLE and "half of the free memory" in outcome.reason


def test_assert_scales_judges_a_bound_on_memory_and_counts_no_instructions_for_it(monkeypatch):
    monkeypatch.setattr(measuring, "count_curves", lambda *_: pytest.fail("it started Callgrind"))
    problem, quadratic = problem_at(128, 256, 512, 1024, 2048), answering(lambda n: by_malloc(8 * n * n))
    assert_scales(quadratic, problem=problem, memory_claim="n^3")
    with pytest.raises(AssertionError, match=r"memory claim is refuted.*grows as n\^(1\.9|2\.0)"):
        assert_scales(ab.Algorithm(quadratic, problem=problem, memory_claim="n"))


def test_assert_scales_measures_no_memory_unless_it_is_claimed(monkeypatch):
    monkeypatch.setattr(memory, "_start_from", lambda *_: pytest.fail("it measured memory"))
    with pytest.raises(AssertionError, match="Could not tell"):  # two sizes give no verdict
        assert_scales(answering(np.ones), "n", problem_at(8, 16))


def test_where_only_python_is_seen_it_says_so_and_leaves_tracing_on(monkeypatch):
    monkeypatch.setattr("armabench.measurement.can_fork", lambda: False)
    monkeypatch.setattr(memory, "best_gauge", gauges.PythonGauge)
    tracemalloc.start()
    try:
        with pytest.warns(UserWarning, match="Python's allocations only"):
            assert_scales(answering(np.ones), problem=problem_at(2**14, 2**15, 2**16, 2**17, 2**18), memory_claim="n")
        assert tracemalloc.is_tracing()
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("order", ["drops them last", "drops them first", "maps them itself"])
def test_the_pages_of_a_file_are_no_part_of_a_peak(tmp_path, order):
    """The kernel may take clean pages away at any time, as `drop` does."""
    (tmp_path / "data").write_bytes(bytes(4 * MIB))
    kept = []

    def mapped():
        with (tmp_path / "data").open("rb") as file:
            pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        assert not any(pages[at] for at in range(0, len(pages), mmap.PAGESIZE))
        return pages

    def inputs(n):
        kept[:] = [] if order == "maps them itself" else [mapped()]
        return (n,)

    def work(n):
        pages = kept[0] if kept else mapped()
        steps = [lambda: by_mmap(n), lambda: pages.madvise(mmap.MADV_DONTNEED)]
        for step in steps[::-1] if order == "drops them first" else steps:
            step()
        return n

    problem = ab.Problem(inputs, lambda n: n, sizes=[320 << 10])
    named = replace(plugin(work, problem), outline=Outline.of(problem, "p"))
    (outcome,) = measure(workloads_of(Request(methods=["f"], plugins={"f": named}), SUITE))
    assert 256 << 10 <= outcome.points[0].memory <= (640 if order == "maps them itself" else 384) << 10


def test_garbage_in_cycles_is_collected_as_it_would_be_for_a_user():
    def make_cycles(n):
        for _ in range(n):
            cycle = []
            cycle.append(cycle)

    assert max(measured(make_cycles, 2**14, 2**18)[1].series("memory")[1]) < MIB // 2


def test_a_table_that_one_size_keeps_is_not_free_for_the_next():
    rows = []

    def grow_table(n):
        rows.extend(b"1" * MIB for _ in range(n - len(rows)))

    sizes, peaks = measured(grow_table, 16, 24, 32)[1].series("memory")
    assert peaks == pytest.approx([n * MIB for n in sizes], rel=0.1)


def test_the_allowance_for_noise_follows_the_kernels_batch():
    curve, outcome = measured(by_malloc, 16, profile="gate")
    larger = replace(outcome, points=[replace(outcome.points[0], memory=MIB)])
    for batch, expected in ((32 * 4096, Result.WORSE), (256 * 4096, Result.SAME)):
        rows = compare_outcomes(curve, *(replace(each, memory_batch=batch) for each in (outcome, larger)), Thresholds())
        assert [row.result for row in rows if row.quantity == "memory"] == [expected]
