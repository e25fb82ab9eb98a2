import dataclasses

import numpy as np
import pytest
from reference import dense_predictor, spectral_autocovariance

import armabench as ab
from armabench import cli
from armabench.theory import claims


def norms(matrices):
    return np.linalg.norm(matrices, 2, axis=(1, 2)).sum()


@pytest.mark.parametrize("n", [2, 3, 12])
def test_distance_and_ratio_match_direct_subtraction(n):
    model = ab.synthetic(2, 2, (2, 1), m0=2, radius=0.7)
    gamma = spectral_autocovariance(model, 130)
    infinite = dense_predictor(gamma, 130)[0]
    distance = norms(dense_predictor(gamma, n)[0] - infinite[:n])
    assert ab.predictor_distance(model, n) == pytest.approx(distance, 1e-9)
    assert ab.baxter_ratio(model, n) == pytest.approx(distance / norms(infinite[n:]), 1e-9)


def test_ma1_by_hand():
    """phi_{n,j} - phi_j = b^(2n+2-j) (1 - b^(2j)) / (1 - b^(2n+2)) in size, so the sum tends to b^(n+2) / (1 - b)."""
    model, b, n = ab.VARMA(ma=[-0.5]), 0.5, 300
    assert ab.predictor_distance(model, n) == pytest.approx(b ** (n + 2) / (1 - b), rel=1e-12, abs=0)
    assert ab.distance_asymptote(model, n) == pytest.approx(b ** (n + 2) / (1 - b), rel=1e-12, abs=0)
    assert ab.baxter_ratio(model) == pytest.approx(b) == ab.baxter_ratio(model, 10**6)


@pytest.mark.parametrize("model", [ab.VARMA([0.5]), ab.VARMA(ma=[0, 0.5]), ab.load_model("airline")])
@pytest.mark.parametrize("function", [ab.predictor_distance, ab.distance_asymptote, ab.baxter_ratio])
def test_no_single_dominant_pole_is_refused(function, model):
    with pytest.raises(ValueError, match="dominant pole"):
        function(model, 20)


@pytest.mark.parametrize("n", [1, 2**63 - 1])
def test_n_out_of_range(n):
    with pytest.raises(ValueError, match="m_0 = 2"):
        ab.predictor_distance(ab.VARMA([0.5, 0.2, 0.1], [0.5]), n)


def test_only_the_misprints_fail():
    rows = claims.check_claims()
    failing = ["Remark 6, as printed", "Theorem 8, as printed", "Corollary 9, as printed"]
    assert [row.name for row in rows if not row.holds] == failing
    assert len(rows) == 13 and cli.main(["claims"]) == 0


def test_claims_notices_a_wrong_formula(monkeypatch, capsys):
    right = claims.paper.lambda_matrix
    monkeypatch.setattr(claims.paper, "lambda_matrix", lambda h: right(h) * 1.001)
    assert cli.main(["claims"]) == 1
    assert "NO" in capsys.readouterr().out
    assert not dataclasses.replace(claims.check_claims()[7], figure=np.nan).as_documented
