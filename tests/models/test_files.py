import numpy as np
import pytest

import armabench as ab

TEXTS = {
    "json": '{\n"ar": [0.5],\n"ma": [0.9],\n"sigma": 2\n}',
    "toml": "# a model\nar = [0.5]\nma = [0.9]\nsigma = 2\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("change", [str, str.upper, lambda text: text.replace("\n", "\r\n")])
@pytest.mark.parametrize(("kind", "suffix"), [("json", ".json"), ("toml", ".TOML"), ("json", ".txt"), ("toml", "")])
def test_every_way_of_saving_reads_the_same(tmp_path, kind, suffix, change, encoding):
    path = tmp_path / f"model{suffix}"
    path.write_bytes(change(TEXTS[kind]).encode(encoding))
    model = ab.load_model(path)
    assert (model.ar.item(), model.ma.item(), model.sigma.item()) == (0.5, 0.9, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"ar": [0.5], "sigam": 1}', "did you mean 'sigma'"),
        ("[model]\nar = [0.5]", "unknown key 'model'"),
        ('{"ar": [0.5], "AR": [0.1]}', "twice"),
        ("{}", "none of"),
        ("", "none of"),
        ('{"ar": [true]}', "expected a number"),
        ('{"ar": null}', "expected a number"),
        ('{"ar": ["0,5"]}', "expected a number"),
        ('{"ar": [NaN]}', "NaN"),
        ('{"ar": [0.5', "not valid JSON"),
        ('{"ar": ' + "[" * 5000, "nested"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(ValueError, match=f"bad.*{cause}"):
        ab.load_model(tmp_path / "bad")


def test_complex_numbers_go_in_quotes(tmp_path):
    (tmp_path / "m.toml").write_text('ar = ["0.5+0.5j"]')
    assert ab.load_model(tmp_path / "m.toml").ar.item() == 0.5 + 0.5j


def test_shipped_models():
    assert [ab.load_model(name).d for name in ab.shipped_models()] == [1, 1, 1, 2]
    assert np.flatnonzero(ab.load_model("airline").ma).tolist() == [0, 11, 12]
    with pytest.raises(ValueError, match="Shipped models: airline"):
        ab.load_model("airlines")
