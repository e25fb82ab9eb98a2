"""R inside this process, so that the survey times R's routines with no pipe between. It needs R's shared library."""

import ctypes
import functools
import os
import shutil
import subprocess

import numpy as np

_REAL_VECTOR = 14  # R's code for the type


def why_absent(_=None):
    return None if shutil.which("R") else "R is not installed"


def version():
    return subprocess.check_output(["Rscript", "-e", "cat(format(getRversion()))"], text=True)


@functools.cache
def _started():
    home = os.environ["R_HOME"] = subprocess.check_output(["R", "RHOME"], text=True).strip()
    os.environ["R_ENABLE_JIT"] = "0"  # R's own routines are compiled already, and a one-line caller gains nothing
    r = ctypes.CDLL(f"{home}/lib/libR.so", ctypes.RTLD_GLOBAL)
    ctypes.c_int.in_dll(r, "R_SignalHandlers").value = 0
    r.Rf_initEmbeddedR(3, (ctypes.c_char_p * 3)(b"R", b"--vanilla", b"--no-echo"))
    for name in ("Rf_allocVector", "Rf_install", "R_ParseEvalString", "R_tryEval", "REAL"):
        getattr(r, name).restype = type("Pointer", (ctypes.c_void_p,), {})  # a subclass is not turned into an int
    return r, ctypes.c_void_p.in_dll(r, "R_GlobalEnv")


def assign(**arrays):
    """Copy arrays into R's variables, as plain vectors."""
    r, workspace = _started()
    for name, array in arrays.items():
        symbol, values = r.Rf_install(name.encode()), np.ascontiguousarray(array, float)
        vector = r.Rf_allocVector(_REAL_VECTOR, ctypes.c_ssize_t(values.size))
        ctypes.memmove(r.REAL(vector), values.ctypes.data, values.nbytes)
        r.Rf_defineVar(symbol, vector, workspace)


def function(code):
    """A function that evaluates this expression on the variables as they are now, and returns its numbers."""
    r, workspace = _started()
    failed = ctypes.c_int()
    capture = f"as.call(list(local(function() as.double({code}), list2env(as.list(globalenv())))))"
    call = r.R_ParseEvalString(capture.encode(), workspace)
    r.R_PreserveObject(call)

    def evaluate():
        found = r.R_tryEval(call, workspace, ctypes.byref(failed))
        if failed:
            raise RuntimeError(f"R could not evaluate {code}")
        return np.frombuffer(ctypes.string_at(r.REAL(found), 8 * r.Rf_length(found)))

    return evaluate
