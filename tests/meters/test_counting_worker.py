import tracemalloc

import pytest

from armabench.meters.counting_worker import _last_total


def test_reading_a_total_takes_the_same_memory_whatever_the_dump_holds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    peaks = []
    for lines in (100, 100, 100_000):  # the first round fills Python's caches
        (tmp_path / "counts.9").write_text("pid: 1\n" * lines + "totals: 5\n")
        (tmp_path / "counts.10").write_text("pid: 1\n" * lines + "totals: 123456789012\n")
        tracemalloc.start()
        total = _last_total()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert total == 123456789012 and not list(tmp_path.iterdir())
    assert peaks[2] == pytest.approx(peaks[1], abs=4096)
