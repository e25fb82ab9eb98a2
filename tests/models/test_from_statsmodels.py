"""A converted model must give the fit's own likelihood or autocovariances."""

import numpy as np
import pytest

import armabench as ab

sm = pytest.importorskip("statsmodels.api")
pytestmark = pytest.mark.filterwarnings("ignore")


def macro():
    growth = 100 * np.log(sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons"]]).diff().dropna()
    return (growth - growth.mean()).reset_index(drop=True)


@pytest.mark.parametrize("concentrate", [False, True])
def test_arima(concentrate):
    x = sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"]
    fit = sm.tsa.ARIMA(x, order=(2, 0, 1), concentrate_scale=concentrate).fit()
    assert ab.loglikelihood(ab.VARMA.from_statsmodels(fit), x - fit.params["const"]) == pytest.approx(fit.llf, 1e-8)


@pytest.mark.parametrize("simple", [False, True])
def test_seasonal_sarimax(simple):
    x = sm.datasets.elnino.load_pandas().data.to_numpy()[:15, 1:].ravel()
    fit = sm.tsa.SARIMAX(x, order=(1, 0, 1), seasonal_order=(1, 1, 1, 12), simple_differencing=simple).fit(disp=0)
    found = ab.loglikelihood(ab.VARMA.from_statsmodels(fit), x[12:] - x[:-12])
    assert found == pytest.approx(fit.llf, 1e-8 if simple else 1e-4)


def test_var():
    fit = sm.tsa.VAR(macro()).fit(2)
    np.testing.assert_allclose(ab.VARMA.from_statsmodels(fit).autocovariance(5), fit.acf(5), rtol=1e-10)


@pytest.mark.parametrize("order", [(1, 1), (2, 0), (0, 1)])
def test_varmax(order):
    fit = sm.tsa.VARMAX(macro(), order=order, trend="n").fit(disp=0, maxiter=5)
    assert ab.loglikelihood(ab.VARMA.from_statsmodels(fit), macro()) == pytest.approx(fit.llf, 1e-8)


def test_other_objects_are_refused():
    model = sm.tsa.SARIMAX(macro()["realgdp"], measurement_error=True)
    with pytest.raises(ValueError, match="measurement_error"):
        ab.VARMA.from_statsmodels(model.fit(disp=0))
    with pytest.raises(ValueError, match=r"\.fit\(\)"):
        ab.VARMA.from_statsmodels(sm.tsa.VAR(macro()))


@pytest.mark.parametrize(
    "make",
    [
        lambda x: sm.tsa.ARIMA(x["realgdp"], x["realcons"], order=(1, 0, 1)),
        lambda x: sm.tsa.SARIMAX(x["realgdp"], seasonal_order=(0, 0, 1, 4), concentrate_scale=True),
        lambda x: sm.tsa.VARMAX(x, order=(1, 1)),
        lambda x: sm.tsa.VARMAX(x, order=(1, 0), error_cov_type="diagonal"),
    ],
    ids=["regression", "concentrated", "VARMAX", "diagonal"],
)
def test_a_fit_without_its_data(make):
    model = make(macro())
    fit = model.filter(model.start_params, cov_type="none")
    sigma, before = fit.filter_results.state_cov[:, :, 0].copy(), ab.VARMA.from_statsmodels(fit)
    fit.remove_data()
    after = ab.VARMA.from_statsmodels(fit)
    np.testing.assert_allclose(after.sigma, sigma, 1e-14)
    assert np.array_equal(after.ar, before.ar) and np.array_equal(after.ma, before.ma)
