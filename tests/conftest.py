import os
import sys

import pytest
from hypothesis import settings

# Test processes run side by side, and BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def forgotten_plugins(monkeypatch, tmp_path_factory):
    """Many tests load a `mine.py`. What one imports from a scratch folder must not reach the next, in any order."""
    import numba  # only now, since OpenBLAS reads its variable when it is loaded

    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "")
    for name in ("NUMBA_CACHE_LOCATOR_CLASSES", "ARMABENCH_PLUGIN_CACHE"):
        monkeypatch.setenv(name, "")
    before, scratch = set(sys.modules), str(tmp_path_factory.getbasetemp())
    yield
    for name in [name for name in set(sys.modules) - before if scratch in _places(sys.modules[name])]:
        del sys.modules[name]


def _places(module):
    spec = getattr(module, "__spec__", None)
    return str([spec.origin, *(spec.submodule_search_locations or ())]) if spec else ""


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing is most of the time that a report takes."""
    monkeypatch.setattr("armabench.harness.report.plots.plan_figures", lambda document: {})
