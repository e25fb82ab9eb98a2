"""A claim on memory is an upper bound. The peaks here are planted."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import judged_snapshot
from planted import curve_of_peaks

from armabench.harness.analysis.allowed_growth import Thresholds
from armabench.harness.analysis.memory_bounds import judge_memory
from armabench.harness.analysis.stored import compare_outcomes
from armabench.harness.records.comparisons import Result
from armabench.harness.records.curves import Meter
from armabench.harness.records.runs import Metadata, Run, Snapshot
from armabench.harness.report.summary import opening

N = 2.0 ** np.arange(4, 15)


@pytest.mark.parametrize(
    ("peaks", "claim", "expected"),
    [
        (8 * N**2, 1, "refuted"),
        (8 * N**1.5, 1, "refuted"),
        (64 * N, 1, "confirmed"),
        (64 * N, 2, "confirmed"),
        (640 * N, 0, "refuted"),
        (0 * N, 0, "confirmed"),
        (1e9 + 8 * N, 0, "inconclusive"),
    ],
)
def test_clean_peaks(peaks, claim, expected):
    assert judge_memory(*curve_of_peaks(N, peaks, claim))[0] == expected


def test_a_steep_peak_that_only_begins_to_show_asks_for_larger_sizes():
    verdict, reason = judge_memory(*curve_of_peaks(N[1:6], np.array([12, 16, 124, 520, 4800]) * 1024.0, 1))
    assert verdict == "inconclusive" and "past O(n)" in reason and "larger sizes" in reason


def test_a_size_whose_memory_was_lost_confirms_nothing():
    curve, outcome = curve_of_peaks(N, 64 * N, 1)
    outcome.points[-1].memory = None
    assert judge_memory(curve, outcome) == ("inconclusive", "its memory could be measured at only 10 of 11 sizes")


@pytest.mark.parametrize(("meter", "is_said"), [(Meter.RESIDENT, False), (Meter.PYTHON, True)])
def test_a_refuted_bound_leads_the_report_and_is_exit_1(meter, is_said):
    curve, outcome = curve_of_peaks(N, 8 * N**2, 1)
    run = Run("f" * 40, 0, 0, {}, {curve: replace(outcome, memory_meter=meter)}, Metadata(4, named=[curve.method]))
    document = judged_snapshot(Snapshot([run]))
    assert document.exit_status == 1 and re.search("memory claim of n is REFUTED", opening(document)[0])
    found = document.curves[0].memory_verdict
    assert found.exponent == pytest.approx(2) and ("Python's allocations only" in found.reason) == is_said


@pytest.mark.parametrize(
    ("meter", "expected"), [(Meter.EARLIER, Result.NEW), (Meter.PYTHON, Result.UNKNOWN), (Meter.SAMPLED, Result.WORSE)]
)
def test_figures_of_unlike_meters_are_not_compared(meter, expected):
    (curve, base), (_, head) = (curve_of_peaks(N, peaks, 1) for peaks in (N, 1e5 * N))
    rows = compare_outcomes(curve, replace(base, memory_meter=meter), head, Thresholds())
    assert [row.result for row in rows if row.quantity == "memory"] == [expected]
