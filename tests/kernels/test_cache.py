"""The cache of kernels survives damage, a full disk and other machines, and says when it compiles."""

import os
import subprocess
import sys

import pytest

from armabench import cli
from armabench.suite import compiling

PROGRAM = (
    "import numpy as np; from armabench.kernels.validity import is_finite;"
    "print(is_finite(np.ones((2, 1))), sum(is_finite.stats.cache_hits.values()))"
)
pytestmark = pytest.mark.heavy


def run(cache, before="", stderr=subprocess.PIPE, **variables):
    """Call one small kernel in a new process. Returns whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), **variables}
    command = [sys.executable, "-c", before + PROGRAM]
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True, check=True)
    assert done.stdout.split()[0] == "True" and not done.stderr
    return done.stdout.split()[1] == "1"


def test_a_damaged_entry_is_compiled_again(tmp_path):
    assert not run(tmp_path)
    (entry,) = tmp_path.rglob("*is_finite*.kernel")
    whole = entry.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole[:500] + bytes(1000) + whole[1500:]):
        entry.write_bytes(damaged)
        assert not run(tmp_path)
    assert run(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_only_means_no_caching(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100));"
    assert not run(tmp_path, limit, PYTHONDONTWRITEBYTECODE="1")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_each_processor_has_entries_of_its_own(tmp_path):
    other = "from llvmlite import binding; binding.get_host_cpu_name = lambda: 'generic';"
    assert [run(tmp_path), run(tmp_path, other), run(tmp_path)] == [False, False, True]
    assert len(list(tmp_path.rglob("*is_finite*.kernel"))) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_is_told_once_that_kernels_are_compiled(tmp_path):
    reader, terminal = os.openpty()
    second_signature = PROGRAM.partition("print")[0] + "is_finite(np.ones((2, 2)).T);"
    run(tmp_path, second_signature, terminal)
    run(tmp_path, "", terminal)
    assert os.read(reader, 9999).count(b"is compiling kernels") == 1


def test_compile_marks_its_groups_and_names_a_failure(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compiling, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(compiling, "ALL_GROUPS", ("dense", "routes of pacf"))
    assert cli.main(["compile"]) == 0
    assert str(tmp_path) in capsys.readouterr().out and not compiling.uncompiled(compiling.ALL_GROUPS)
    monkeypatch.setattr(compiling, "ALL_GROUPS", ("missing",))
    assert cli.main(["compile"]) == 2
    assert "missing could not be compiled" in capsys.readouterr().err
    monkeypatch.setattr(compiling, "cache_folder", lambda: None)
    assert cli.main(["compile"]) == 2
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
