"""What the clock counts. The real ones are lower bounds, which no load can break."""

import concurrent.futures
import multiprocessing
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
            (lambda: pool.submit(work).result(), True),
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
    monkeypatch.setattr(clock, "seconds_in_children", lambda: 0)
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
    assert "3 of 4" in sentence and "70%" in sentence
    assert caveats_of([Outcome(waited=0.05)]) == []
