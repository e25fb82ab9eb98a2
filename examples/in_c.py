"""Durbin's recursion in C, as a plug-in: armabench check examples/in_c.py:durbin"""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import armabench as ab

with tempfile.TemporaryDirectory() as folder:  # it is built on import, which no call pays for
    source, built = Path(__file__).with_name("durbin.c"), Path(folder, "durbin.so")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", built], check=True)
    library = ctypes.CDLL(str(built))


def convert(gamma):
    if gamma.shape[1] > 1 or gamma.dtype != float:
        raise ab.NotApplicable("it takes one real series")
    lags, phi = gamma.ravel(), np.empty(len(gamma) - 1)
    return phi, (len(phi), lags.ctypes.data_as(ctypes.c_void_p), phi.ctypes.data_as(ctypes.c_void_p))


def call(converted):
    phi, arguments = converted
    library.durbin(*arguments)
    return phi


durbin = ab.Algorithm(call, claim="n^2", prepare=convert, problem="yule_walker")
