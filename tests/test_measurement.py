"""`ab.measure`, on functions that are defined where it is called."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import armabench as ab

pytestmark = [pytest.mark.heavy, pytest.mark.skipif(sys.platform != "linux", reason="closures need a fork")]
SUMS = ab.Problem(lambda n: (list(range(n)),), reference=lambda x: len(x) * (len(x) - 1) // 2, sizes=[4, 8, 16])


def test_it_returns_the_data_the_summary_and_the_figure_and_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = ab.measure({"built in": sum, "<backwards>": lambda x: sum(reversed(x))}, SUMS, claim="n")
    assert not list(tmp_path.iterdir())
    assert sorted(curve["method"] for curve in report.curves) == ["<backwards>", "built in"]
    assert sorted(pd.DataFrame(report.points).query("method == 'built in'")["x"]) == [4, 8, 16]
    assert "built in" in str(report) and report.figure()._repr_png_().startswith(b"\x89PNG")
    shown = report._repr_mimebundle_()["text/html"]
    assert "&lt;backwards&gt;" in shown and "<backwards>" not in shown and "image/png" in shown
    report.save("saved")
    assert json.loads((tmp_path / "saved" / "verdicts.json").read_text())["curves"] == report.curves


def test_a_wrong_answer_is_reported_and_not_raised():
    report = ab.measure([sum, max, lambda x: sum(x), lambda x: sum(x)], SUMS, claim="n")
    assert {curve["method"]: curve["verdict"] for curve in report.curves} == {
        "sum": "inconclusive",
        "max": "wrong_answer",
        "algorithm_1": "inconclusive",
        "algorithm_2": "inconclusive",
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"algorithms": []}, "one algorithm or more"),
        ({"algorithms": {"a/b": sum}}, "no slash"),
        ({"algorithms": 3}, "must be a function"),
        ({"algorithms": lambda x, y: 0}, "do not fit"),
        ({"claim": "fast!"}, "is not a claim"),
        ({"metric": "cycles"}, "metric must be"),
        ({"sizes": [0]}, "positive whole numbers"),
    ],
)
def test_what_makes_no_sense_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        ab.measure(**{"algorithms": sum, "problem": SUMS} | arguments)


def test_a_script_needs_no_guard_and_loads_no_numba(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys\nimport armabench as ab\n"
        "report = ab.measure(lambda x: max(x), ab.Problem(lambda n: (range(n),), max), sizes=[4, 8])\n"
        "print([point['x'] for point in report.points], 'numba' in sys.modules)\n"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "[4, 8] False\n"


def test_it_leaves_the_callers_number_of_threads_as_it_was():
    before = ab.set_num_threads(2)
    ab.measure(lambda model, n: ab.predictor(model, n), sizes=[4])
    assert ab.set_num_threads(before) == 2
