"""A plug-in is imported as Python would import it."""

import os
import sys
from pathlib import Path

import numba
import pytest
from helpers import write

from armabench.harness.records.causes import Cause, Stop
from armabench.harness.worker.failures import interpret
from armabench.harness.workloads import sources
from armabench.harness.workloads.packages import providers_of
from armabench.harness.workloads.sources import Source

CORE = "def f(model, n): return __name__"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda source, files: (
        write(tmp_path, files) and sources._load_once.__wrapped__(Source.parse(source).absolute())
    )


@pytest.mark.parametrize("source", ["{}pkg/a.py:f", "pkg.a:f"])
@pytest.mark.parametrize("line", ["from .core import f", "from pkg.core import f"])
@pytest.mark.parametrize("top", ["", "src/"])
@pytest.mark.parametrize("marker", ["__init__.py", "namespace.txt"])
def test_inside_its_package(load, source, line, top, marker):
    files = {f"{top}pkg/{marker}": "", f"{top}pkg/core.py": CORE, f"{top}pkg/a.py": line}
    assert load(source.format(top), files)(None, 1) == "pkg.core"


@pytest.mark.parametrize(
    ("source", "files", "name"),
    [
        ("mine.py:f", {"mine.py": CORE}, "mine"),
        ("my-file.py:f", {"my-file.py": CORE}, "my-file"),
        ("bench/a.py:f", {"bench/a.py": "from near import f", "bench/near.py": CORE}, "near"),
        ("pkg/__init__.py:f", {"pkg/__init__.py": CORE}, "pkg"),
        ("link.py:f", {"link.py": Path("real/x.py"), "real/x.py": CORE}, "link"),
        ("src/ns/pkg/a.py:f", {"src/ns/pkg/__init__.py": "", "src/ns/pkg/a.py": CORE}, "ns.pkg.a"),
        ("mine:Solver.f", {"mine.py": f"class Solver:\n    {CORE}"}, "mine"),
        ("os.py:f", {"os.py": CORE}, "armabench_plugin_os"),
        ("v1.2.py:f", {"v1.2.py": CORE}, "armabench_plugin_v1_2"),
    ],
)
def test_under_its_real_name_where_it_has_one(load, source, files, name):
    assert load(source, files)(None, 1) == name and sys.modules["os"] is os


@pytest.mark.parametrize("source", ["absent.py:f", "absent:f", "pkg.absent:f", "pkg:g"])
def test_absence_is_told_from_failure(load, source):
    with pytest.raises(Stop) as caught:
        load(source, {"pkg/__init__.py": "", "pkg/broken.py": "import nowhere"})
    assert caught.value.cause is Cause.ABSENT
    with pytest.raises(ModuleNotFoundError, match="nowhere"):
        load("pkg.broken:f", {})


def test_an_error_names_the_users_own_line(load):
    with pytest.raises(OSError) as caught:
        load("a.py:f", {"a.py": "import core", "core.py": "import numpy\n\nnumpy.loadtxt('weights.txt')"})
    assert "at line 3 of core.py" in interpret(caught.value).reason


@pytest.mark.parametrize("setting", ["", "NUMBA_WARNINGS", "NUMBA_CACHE_DIR"])
def test_its_kernels_stay_out_of_its_owners_cache(load, tmp_path, monkeypatch, setting):
    """A new variable makes Numba read them all again, at the first kernel that it compiles."""
    monkeypatch.setenv(setting or "UNUSED", "")
    kernel = "@numba.njit(cache=True)\ndef {}(model, n): return n\n"
    text = f"import os, numba\nos.environ[{setting or 'UNUSED'!r}] = '0'\n"
    text += f"{kernel.format('g')}g(0, 1)\n{kernel.format('f')}"
    assert load("mine.py:f", {"mine.py": text})(0, 7) == 7
    monkeypatch.delenv(setting or "UNUSED")
    numba.config.reload_config()
    assert not list(tmp_path.rglob("*.nb?")) and list(Path(os.environ[sources.CACHE_VARIABLE]).rglob("mine.f*.nbi"))


def test_a_relative_source_follows_the_working_folder(tmp_path, monkeypatch):
    for name in "ab":
        monkeypatch.chdir(write(tmp_path / name, {"mine.py": f"f = {name!r}"}))
        assert sources.load(Source.parse("mine.py:f")) == name


def test_of_two_versions_of_a_package_the_first_on_the_path_is_named(tmp_path, monkeypatch):
    for version in "12":
        about = {"METADATA": f"Name: twice\nVersion: {version}", "RECORD": "twice/__init__.py,,"}
        files = {f"twice-{version}.dist-info/{name}": text for name, text in about.items()}
        monkeypatch.syspath_prepend(write(tmp_path / version, files))
    assert [each.version for each in providers_of(["twice"])] == ["2"] and providers_of(["twi"]) == []
