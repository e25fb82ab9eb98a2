"""The gate must reach everything that a user can call."""

import json
import subprocess
import sys

import pytest

from armabench.harness.records.causes import TOLERANCE
from armabench.suite.families.gate import gate
from armabench.suite.families.scope import Scope

# In a new process, a kernel has been loaded only if it was called.
PROGRAM = """
import importlib, inspect, json, pkgutil, sys
import armabench as ab, armabench.kernels
from numba.extending import is_jitted
from armabench.suite.families.gate import gate
from armabench.suite.families.scope import Scope

names = [each.name for each in pkgutil.iter_modules(ab.kernels.__path__)]
modules = [importlib.import_module(f"armabench.kernels.{name}") for name in names]
jitted = {each for module in modules for each in vars(module).values() if is_jitted(each)}
public = {each.__code__: each.__name__ for each in map(ab.__getattr__, ab.__all__) if inspect.isfunction(each)}
public |= {each.__code__: each.__name__ for each in (ab.VARMA.seasonal, ab.Model.autocovariance)}
for workload in gate(Scope(False, "time")):
    for n in () if workload.curve.method in sys.argv else workload.curve.values[:3]:
        job = workload.job(n)
        build = job.builder()
        sys.setprofile(lambda frame, *_: public.pop(frame.f_code, None))
        job.call(*job.arguments(build()))
        sys.setprofile(None)
reached = [each for each in jitted if each.overloads]
for function in (each.py_func for each in reached):  # and those that they call
    names = function.__code__.co_names
    named = [function.__globals__.get(name) for name in names]
    named += [getattr(module, name, None) for module in named if module in modules for name in names]
    reached += {each for each in named if is_jitted(each)} - set(reached)
kernels = {each for each in jitted if not each.targetoptions.get("no_cpython_wrapper")}
print(json.dumps([len(kernels), sorted(each.__name__ for each in kernels - set(reached)), sorted(public.values())]))
"""


def unreached(*left_out):
    return json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM, *left_out]))


def test_every_kernel_and_every_public_computation_is_reached():
    count, kernels, functions = unreached()
    assert count > 35 and kernels == [] and functions == ["load_model", "measure", "shipped_models"]


def test_a_missing_curve_would_be_seen():
    _, kernels, functions = unreached("pacf")
    assert "partial_autocorrelations" in kernels and "pacf" in functions


@pytest.mark.parametrize("workload", list(gate(Scope(False, "time"))), ids=lambda each: each.curve.label)
def test_each_curve_has_a_check_that_can_fail(workload):
    job = workload.job(workload.curve.values[0])
    answer = job.answer()
    wrong = -getattr(answer, "coefficients", answer)
    assert job.error(answer) < TOLERANCE < job.error(wrong)
