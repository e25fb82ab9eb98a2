"""Numba's own environment variables."""

import os
import subprocess
import sys

import pytest


def run(program, **variables):
    return subprocess.run([sys.executable, "-c", program], env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.heavy
def test_unoptimized_kernels_run_from_an_empty_cache(tmp_path):
    program = "import armabench as ab; print(*ab.yule_walker([1, 0.5, 0.25]).coefficients.ravel())"
    done = run(program, NUMBA_OPT="0", NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout.split() == ["0.5", "0.0"], done.stderr


def test_without_the_jit_the_import_works_and_a_call_names_the_variable():
    program = "import armabench as ab; print('imported'); ab.predictor(ab.VARMA([0.5], [0.9]), 1000)"
    done = run(program, NUMBA_DISABLE_JIT="1")
    assert done.stdout == "imported\n" and "unset the variable NUMBA_DISABLE_JIT" in done.stderr.splitlines()[-1]
