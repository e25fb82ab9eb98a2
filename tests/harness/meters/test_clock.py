"""What the clock counts. The real ones are lower bounds, which no load can break."""

import concurrent.futures
import functools
import multiprocessing
import os
import sys
import threading
import time

import pytest
from helpers import planned

from armabench.harness.meters import clock
from armabench.harness.meters.clock import Clock
from armabench.harness.meters.timing import time_curve
from armabench.harness.records.curves import Outcome, caveats_of
from armabench.harness.workloads.request import Request


def work(seconds=0.02):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


def in_a(helper):
    worker = helper(target=work)
    worker.start()
    worker.join()
    # A joined thread can live on for a moment, and the clock then rightly takes it for a living helper.
    while helper is threading.Thread and os.path.exists(f"/proc/self/task/{worker.native_id}"):
        time.sleep(0.0001)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_sleep_threads_and_children_are_the_calls_cost():
    fork = multiprocessing.get_context("fork")
    with concurrent.futures.ProcessPoolExecutor(1, fork) as pool:
        pool.submit(work, 0).result()
        for call, delegates in (
            (work, False),
            (lambda: time.sleep(0.02), False),
            (lambda: in_a(threading.Thread), True),
            (lambda: in_a(fork.Process), True),
            (lambda: pool.submit(work).result(), False),
        ):
            timer = Clock()
            assert timer.timed(call)[0] >= 0.0199
            assert timer.waited is None or not delegates or timer.delegates


@pytest.mark.parametrize(
    ("running", "waiting", "helpers", "sleeps", "expected"),
    [
        (10, 0, 0, 0, 10),
        (3, 7, 0, 0, 3),  # preempted
        (3, 0, 0, 0, 3),  # its time was stolen by a hypervisor
        (1, 4, 0, 1, 6),  # preempted, and asleep
        (1, 9, 5, 0, 6),  # its own helper had the processor
        (10, 0, 10, 0, 10),  # its threads ran side by side
    ],
)
def test_ten_seconds_of_wall_time(monkeypatch, running, waiting, helpers, sleeps, expected):
    now = {"wall": 0, "reading": clock._Reading(0, 0, 0, 0)}
    monkeypatch.setattr(clock, "time", type("time", (), {"perf_counter": lambda: now["wall"]}))
    monkeypatch.setattr(clock, "_read", lambda: now["reading"])
    monkeypatch.setattr(clock, "_read_helpers", lambda: clock._Helpers(0, {}))
    timer = Clock()
    after = {"wall": 10, "reading": clock._Reading(running, waiting, running + helpers, sleeps)}
    assert timer.timed(now.update, after)[0] == expected
    assert (timer.waited, timer.delegates) == (waiting / (waiting + running), helpers > 0)


def test_a_system_that_cannot_tell_gets_wall_time_and_says_so(monkeypatch):
    monkeypatch.setattr(clock, "_read", lambda: None)
    assert Clock().timed(time.sleep, 0.01)[0] >= 0.01
    outcome = next(time_curve(planned(Request("gate"))[0])).outcome
    assert outcome.waited is None and "wall times" in " ".join(caveats_of([outcome]))


def test_a_busy_machine_is_mentioned_once():
    (sentence,) = caveats_of([Outcome(waited=share) for share in (0.01, 0.6, 0.7, 0.8, None)])
    assert "busy for 3 of 4" in sentence
    assert caveats_of([Outcome(waited=0.05)]) == []


def test_a_living_helpers_waiting_is_left_out_and_its_work_is_not(monkeypatch):
    now = {"wall": 0, "reading": clock._Reading(0, 0, 0, 0), "helpers": clock._Helpers(1, {"7": (1, 1)})}
    monkeypatch.setattr(clock, "time", type("time", (), {"perf_counter": lambda: now["wall"]}))
    monkeypatch.setattr(clock, "_read", lambda: now["reading"])
    monkeypatch.setattr(clock, "_read_helpers", lambda: now["helpers"])
    timer = Clock()
    # In 10 seconds the helper worked for 3 and waited for 6, and both slept for 1.
    after = {"wall": 10, "reading": clock._Reading(0, 0, 0, 1), "helpers": clock._Helpers(4, {"7": (4, 7)})}
    assert (timer.timed(now.update, after)[0], timer.idle, timer.waited, timer.delegates) == (4, 1, 0.667, False)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_work_in_a_fork_servers_children_is_seen():
    process = functools.partial(multiprocessing.get_context("forkserver").Process, target=exec)
    spin = "import time\nend = time.process_time() + 0.2\nwhile time.process_time() < end: pass"
    for code in ("", spin):
        before, child = clock.seconds_in_children(), process(args=(code,))
        child.start()
        child.join()
    assert clock.seconds_in_children() - before > 0.17


def test_the_summary_says_when_helpers_waiting_is_not_left_out():
    assert "do include the waiting" in caveats_of([Outcome(waited=0.6, delegates=True)])[-1]
