import shutil
from dataclasses import replace

import pytest
from harness import RIGHT

from armabench.meters.counting import count_curves
from armabench.runner.planning.request import Request, workloads_of

# It survives the native warming, and dies under Callgrind.
CRASH = """
import os, sys
def crash(model, n):
    if "vgpreload" in os.environ.get("LD_PRELOAD", ""):
        print("last words", file=sys.stderr, flush=True)
        os._exit(7)
    return f(model, n)
"""


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is absent")
def test_a_count_does_not_depend_on_the_curves_before_it(tmp_path):
    (tmp_path / "mine.py").write_text(RIGHT + CRASH)
    plugins = {name: (f"{tmp_path / 'mine.py'}:{name}", None) for name in ("f", "crash")}
    gate = workloads_of(Request("gate", "instructions", ["f", "crash"], plugins, select="d=1"))
    right, crashing = (replace(each, curve=replace(each.curve, values=(16,))) for each in gate)
    before, crashed, after = count_curves([right, crashing, right], 1)
    assert crashed.status == "failed" and "7" in crashed.reason and crashed.reason.endswith("last words")
    for quantity in ("instructions", "first_call"):
        (first,), (second,) = (outcome.series(quantity)[1] for outcome in (before, after))
        assert second == pytest.approx(first, rel=0.002)
