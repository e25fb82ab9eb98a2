import shutil
from dataclasses import replace

import pytest
from helpers import RIGHT, planned, plugin

from armabench.harness.meters.counting import count_curves
from armabench.harness.records.causes import Cause
from armabench.harness.workloads.request import Request

pytestmark = pytest.mark.heavy

# It survives the native warming, and dies under Callgrind.
CRASH = """
import os, sys
def crash(model, n):
    if "vgpreload" in os.environ.get("LD_PRELOAD", ""):
        print("last words", file=sys.stderr, flush=True)
        os._exit(7)
    return f(model, n)
"""

# Numba keys this memo by each kernel's address, so collisions add up to 0.3% to so short a count, from fork to fork.
STEADY = """
from numba.core import serialize
class ByContent(dict):
    def __getitem__(self, key): return dict.__getitem__(self, key[1])
    def __setitem__(self, key, value): dict.__setitem__(self, key[1], value)
serialize._unpickled_memo = ByContent()
"""

HIDDEN = """
import os
def work(): return sum(range(20_000))
def plain(model, n): return work() and f(model, n)
def marking(model, n):
    answer = plain(model, n)
    os.getppid(), os.getpgrp(), os.sched_get_priority_min(0)
    return answer
class lazy:
    def __init__(self, *arguments): self.arguments = arguments
    def __array__(self, dtype=None, copy=None): return plain(*self.arguments)
def negated(model, n): return f(model, n) * (-1 if "vgpreload" in os.environ.get("LD_PRELOAD", "") else 1)
"""

OUT_OF_SIGHT = """
import functools, multiprocessing, subprocess, time
@functools.cache
def helper(): return subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
def through_a_pipe(model, n):
    helper().stdin.write(b"x"), helper().stdout.read(1)
    return f(model, n)
def sleeping(model, n): return time.sleep(0.02) or f(model, n)
table = functools.cache(lambda n: work())
def tabled(model, n): return table(n) and f(model, n)
def always_crashes(model, n): return os._exit(7) if n == 16 else f(model, n)
"""


KERNEL = """
import numba
@numba.njit(cache=True)
def kernel(count):
    total = 0.0
    for i in range(count):
        total += (i + total) ** 0.5
    return total
def compiled(model, n): return kernel(1000 * n) and f(model, n)
"""


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """All in one Callgrind process, which takes long to start."""
    if not shutil.which("valgrind"):
        pytest.skip("valgrind is absent")
    path = tmp_path_factory.mktemp("counted") / "mine.py"
    path.write_text(RIGHT + STEADY + CRASH + HIDDEN + OUT_OF_SIGHT + KERNEL)
    names = (
        "f",
        "crash",
        "plain",
        "marking",
        "lazy",
        "negated",
        "through_a_pipe",
        "sleeping",
        "tabled",
        "always_crashes",
        "compiled",
    )
    gate = planned(
        Request(
            "gate",
            "instructions",
            names,
            {name: replace(plugin(f"{path}:{name}"), name=name) for name in names},
            select="d=1",
        )
    )
    limits = replace(gate[0].limits, is_gated=False, names_functions=False)
    short = [replace(each, curve=replace(each.curve, values=(16,)), limits=limits) for each in gate]
    named = replace(limits, names_functions=True, is_plugin=False)  # a plug-in's native code is slow to name
    short[-1] = replace(gate[-1], curve=replace(gate[-1].curve, values=(16, 64)), limits=named)
    return dict(zip((*names, "f again"), count_curves([*short, short[0]], 1), strict=True))


def test_a_crash_under_valgrind_alone_is_not_the_algorithms(counted):
    crash = counted["crash"]
    assert crash.cause is Cause.UNMEASURED and crash.reason.endswith("status 7: last words")
    assert "not under Valgrind" in crash.reason and "-march=x86-64-v3" in crash.reason
    assert counted["always_crashes"].cause is Cause.CRASHED


def test_the_least_work_in_a_helper_is_out_of_sight(counted):
    assert counted["through_a_pipe"].cause is Cause.UNSEEN


def test_a_sleep_is_recorded_beside_the_counts(counted):
    assert counted["sleeping"].waits["16"].idle > 0.015


def test_the_smallest_size_pays_for_its_table(counted):
    (first,), (plain,) = (counted[name].series("first_call")[1] for name in ("tabled", "plain"))
    assert first == pytest.approx(plain, rel=0.05) and counted["tabled"].answered_before == []


@pytest.mark.parametrize("quantity", ["instructions", "first_call"])
@pytest.mark.parametrize(
    ("name", "like", "within"), [("f again", "f", 0.002), ("marking", "plain", 0.02), ("lazy", "plain", 0.05)]
)
def test_a_count_holds_the_whole_call_and_nothing_before_it(counted, quantity, name, like, within):
    (found,), (expected,) = (counted[each].series(quantity)[1] for each in (name, like))
    assert found == pytest.approx(expected, rel=within)


def test_the_counted_answer_itself_is_checked(counted):
    assert counted["negated"].status == "wrong"


def test_a_users_kernel_is_named_with_its_own_cost(counted):
    small, large = (point.functions["instructions"]["mine.kernel"] for point in counted["compiled"].points)
    assert large / small == pytest.approx(4, abs=0.1)
