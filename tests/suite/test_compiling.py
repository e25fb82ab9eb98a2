from helpers import planned

from armabench.harness.workloads.request import Request
from armabench.suite import compiling
from armabench.suite.warming import groups_of


def test_compiling_is_announced_only_while_something_is_left(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compiling, "cache_folder", lambda: str(tmp_path))
    groups = groups_of(planned(Request(methods=["dense", "banded"], select="d=2 K=2 m=1")))
    for expected in (["dense", "banded"], []):
        assert compiling.uncompiled(groups) == expected
        compiling.compile_kernels(groups)
        printed = capsys.readouterr().err
        assert ("Compiling" in printed and "2 of 2" in printed) if expected else printed == ""
    assert compiling.uncompiled(groups, "instructions") == ["dense", "banded"]
