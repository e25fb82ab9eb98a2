"""Where its error bound lets closed_form skip the probes, it must keep its promise."""

import contextlib

import numpy as np
import pytest
import reference
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import armabench as ab
from armabench.algorithms import closed_form


def awkward_poles(rng):
    """Near the circle, tiny or close together, in mixed units."""
    d, count, is_complex = rng.integers(1, 3), rng.integers(1, 4), rng.random() < 0.5

    def draw(*shape):
        return rng.standard_normal(shape) + 1j * is_complex * rng.standard_normal(shape)

    moduli = np.where(rng.random(count) < 0.5, 1 - 10 ** rng.uniform(-5, 0, count), 10 ** rng.uniform(-4, 0, count))
    poles = moduli * np.sign(draw(count))
    if count > 1 and rng.random() < 0.4:
        poles[1] = poles[0] * (1 - 10 ** rng.uniform(-7, -1))
    mixing, size = (np.eye(d) + np.outer(draw(d), draw(d))) * 10 ** rng.uniform(-3, 3, d), 10 ** rng.uniform(-1.5, 0)
    bounds = [(1 - abs(pole)) ** np.arange(1, rng.integers(2, 5)) for pole in poles]
    residues = [size * each[:, None, None] * draw(len(each), d, d) @ mixing for each in bounds]
    return ab.PoleModel(poles, residues, -mixing, size * draw(rng.integers(3), d, d) @ mixing)


def awkward_arma(rng):
    roots = [rng.choice([-1, 1], k) * (1 - 10 ** rng.uniform(-4, 0, k)) for k in rng.integers(1, 4, 2)]
    return ab.VARMA.from_polynomials(*map(np.poly, roots))


def awkward_varma(rng):
    """Real or complex, with up to three more AR lags than MA lags, and series in mixed units."""
    d, is_complex, units = rng.integers(1, 4), rng.random() < 0.3, 10 ** rng.uniform(-3, 3, 3)

    def lags(count):
        drawn = rng.standard_normal((count, d, d, 2)) @ ([1, 1j] if is_complex else [1, 0])
        return drawn * rng.uniform(0.2, 0.7) / max(count, 1) / d**0.5 * units[:d, None] / units[:d]

    return ab.VARMA(lags(rng.integers(5)), lags(rng.integers(3)), (np.eye(d) + 0.5) * np.outer(units[:d], units[:d]))


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from([awkward_poles, awkward_arma, awkward_varma]))
def test_an_answer_that_was_not_probed_is_right(seed, make):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(closed_form, "_errors", lambda *_: [np.inf])
        try:
            model = make(np.random.default_rng(seed))
            found = ab.predictor(model, 12, "closed_form").coefficients
        except ValueError:
            assume(False)
    assert reference.error(found, ab.predictor(model, 12, "state_space").coefficients, model.sigma) < 1e-10


@pytest.mark.parametrize(
    ("model", "is_probed"),
    [
        (ab.synthetic(2, 2, 2, radius=1 - 1e-6), False),
        (ab.VARMA([0.5, -0.2], [0.4, 0.2]), False),
        (ab.VARMA([0.5, -0.2], [0.4]), False),
        (ab.VARMA([0.99999], [0.6]), True),
        (ab.VARMA(ma=[-1.9, 0.9025]), True),
        (ab.PoleModel([0.5, 0.50001], [[3000.0], [-3000.0]], -1.0), True),
    ],
    ids=["live", "plain", "a polynomial part", "AR root near the circle", "double root", "cancelling"],
)
def test_only_a_well_conditioned_model_skips_the_probes(monkeypatch, model, is_probed):
    probed, errors = [], closed_form._errors
    monkeypatch.setattr(closed_form, "_errors", lambda *arguments: probed.append(1) or errors(*arguments))
    with contextlib.suppress(ab.NotApplicable):  # the probes may well refuse it
        ab.predictor(model, 12, "closed_form")
    assert bool(probed) == is_probed
