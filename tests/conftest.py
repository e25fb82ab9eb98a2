import os

import pytest
from hypothesis import settings

# Test processes run side by side, and BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing is most of the time that a report takes."""
    monkeypatch.setattr("armabench.report.plots.draw_all", lambda document: ())
