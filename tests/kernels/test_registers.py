"""Every way of storing a tile, at both register widths."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import dense_predictor, error, spectral_autocovariance

import armabench as ab
from armabench.harness.meters.counting import counting_environment
from armabench.kernels.simd import REGISTER_LANES


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("d", [1, 2, 3, 4, 5, 6, 7, 8, 9])
def test_tiles_fill_the_output_and_nothing_beside_it(d, real):
    model = ab.synthetic(d, 2, radius=0.95, real=real)
    gamma = spectral_autocovariance(model, 131, 2048)
    for n in (1, 4, 7, 16, 33, 64, 131):
        expected = dense_predictor(gamma, n)[0]
        for method in ("closed_form", "state_space", "durbin_levinson", "superfast", "dense"):
            padded = np.full((n + 64, d, d), np.nan, model.dtype)
            ab.predictor(model, n, method, padded[32:-32])
            assert error(padded[32:-32], expected) < 1e-10
            assert np.isnan(padded[:32]).all() and np.isnan(padded[-32:]).all()


@pytest.mark.skipif(REGISTER_LANES == 4, reason="the other tests already use narrow registers")
def test_narrow_registers_on_a_processor_with_wide_ones():
    program = (
        "import sys, pytest; from armabench.kernels.simd import REGISTER_LANES; assert REGISTER_LANES == 4;"
        "sys.exit(pytest.main(['-q', '-p', 'no:cacheprovider', *sys.argv[1:]]))"
    )
    environment = os.environ | counting_environment()
    halving = Path(__file__).parents[1] / "algorithms" / "test_halving.py"
    tests = __file__, f"{halving}::test_halving_writes_the_plain_solution_and_nothing_else"
    done = subprocess.run([sys.executable, "-c", program, *tests], env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "19 passed" in done.stdout, done.stdout + done.stderr
