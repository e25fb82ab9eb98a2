from armabench.runner.planning.request import Request, workloads_of
from armabench.runner.recording import compiling


def test_compiling_is_announced_only_while_something_is_left(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compiling, "cache_folder", lambda: str(tmp_path))
    workloads = workloads_of(Request(methods=["dense", "banded"], select="d=2 K=2 m=1"))
    for expected in (["dense", "banded"], []):
        assert compiling.uncompiled(workloads, "time") == expected
        compiling.compile_kernels(expected, "time")
        printed = capsys.readouterr().err
        assert ("Compiling" in printed and "2 of 2" in printed) if expected else printed == ""
    assert compiling.uncompiled(workloads, "instructions") == ["dense", "banded"]
