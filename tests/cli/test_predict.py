import io
import json

import numpy as np
import pytest

import armabench as ab
from armabench import cli
from armabench._files import replacing


@pytest.mark.parametrize("text", ["ar = [[[0.5, 0.1], [0, 0.3]]]\nma = [[[0, 1], [0.2, 0]]]", 'ma = ["0.3+0.4j"]'])
def test_every_format_holds_the_coefficients(tmp_path, capsys, text):
    (tmp_path / "model.toml").write_text(text)
    expected = ab.predictor(ab.load_model(tmp_path / "model.toml"), 4).coefficients
    flat, command = expected.view(float).reshape(4, -1), ["predict", str(tmp_path / "model.toml"), "-n", "4"]
    for name in ("o.csv", "o.JSON", "o.npy"):
        assert cli.main([*command, "--out", str(tmp_path / name)]) == 0
    assert np.array_equal(np.load(tmp_path / "o.npy"), expected)
    assert np.array_equal(np.loadtxt(tmp_path / "o.csv", delimiter=",", skiprows=1)[:, 1:], flat)
    assert np.array_equal(np.array(json.loads((tmp_path / "o.JSON").read_text())["coefficients"], complex), expected)
    assert cli.main(command) == 0
    np.testing.assert_allclose(np.loadtxt(io.StringIO(capsys.readouterr().out), skiprows=1, max_rows=4)[:, 1:], flat)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["airline", "-n", "0"], "at least 1"),
        (["airline", "-n", "99999999999999"], "memory"),
        (["absent.toml", "-n", "3"], "cannot read"),
        (["airline", "-n", "3", "--out", "o.xlsx"], "must end in"),
        (["m.json", "-n", "3", "--out", "m.json"], "model file itself"),
        (["tsay", "-n", "3", "--method", "scipy"], "only d = 1"),
    ],
)
def test_errors_exit_2_with_their_cause(capsys, options, cause):
    assert cli.main(["predict", *options]) == 2
    assert cause in capsys.readouterr().err


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    (tmp_path / "o.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "o.csv") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
