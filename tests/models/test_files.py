import numpy as np
import pytest

import armabench as ab
from armabench.models.files import load_models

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
        ("seasonal_ma = [0.5]", "need the key season"),
        ("```toml\nar = [0.5]\n```", "that line is '```toml'"),
        ("season = inf\nma = [0.5]", "season must be an integer"),
        ("season = 12", "none of"),
        ("season = 1.5\nma = [0.5]", "season must be an integer"),
        ("ar = [\u22120.5]", "U.2212 MINUS SIGN"),
        ('{"ar": [0.5', "not valid JSON"),
        ('{"ar": ' + "[" * 5000, "nested"),
    ],
    ids=range(17),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "bad").write_text(text, "utf-8")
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


@pytest.mark.parametrize(
    ("encoding", "name", "space"),
    [
        ("utf-8", "lake", "\u00a0"),
        ("utf-8", "lake", "\u200b "),
        ("cp1252", "café", "\u00a0"),
        ("cp932", "予想表", " "),  # the second byte of two of these is a backslash
        ("cp932", "湖", "\u3000"),
        ("gbk", "模型", "\u3000"),
        ("cp950", "成功", " "),
    ],
)
@pytest.mark.parametrize("text", ['name = "{}"\nar_=_[0.5,_0.1]', '{{"name": "{}", "ar"_:_[0.5,_0.1]}}'])
def test_code_pages_and_typeset_spaces(tmp_path, text, encoding, name, space):
    (tmp_path / "model").write_bytes(text.format(name).replace("_", space).encode(encoding))
    assert ab.load_model(tmp_path / "model").ar.ravel().tolist() == [0.5, 0.1]


def test_seasonal_keys(tmp_path):
    (tmp_path / "m.toml").write_text("season = [2.0, '3']\nar = [0.5]\nseasonal_ma = [[0.5], [-1]]\nsigma = 2")
    model = ab.load_model(tmp_path / "m.toml")
    assert (model.ar.item(), model.ma.ravel().tolist(), model.sigma.item()) == (0.5, [0, 0.5, -1, 0, -0.5], 2)


def test_a_list_of_models(tmp_path):
    (tmp_path / "m.json").write_text('[{"name": "first", "ar": [0.5]}, {"season": 4, "seasonal_ar": [0.2]}]')
    orders = {name: len(model.ar) for name, model in load_models(tmp_path / "m.json").items()}
    assert orders == {"first (no. 1)": 1, "model (no. 2)": 4}
    assert list(load_models("tsay")) == ["tsay"]
