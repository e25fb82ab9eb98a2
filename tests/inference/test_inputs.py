"""Everyday inputs: dates, means, masks and single precision."""

import collections
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import armabench as ab

pytestmark = pytest.mark.filterwarnings("error")
MODEL = ab.VARMA([0.5])
DAYS = pd.date_range("2021-03-01", periods=40)


def dated(index):
    """Without `freq`, as when dates are read from a file."""
    index = pd.DatetimeIndex(index, freq=None) if isinstance(index, pd.DatetimeIndex) else index
    return pd.Series(np.random.default_rng(0).standard_normal(len(index)), index)


def dates(freq, start="2021-03-01", tz=None):
    return pd.date_range(start, periods=40, freq=freq, tz=tz)


def test_newest_first():
    x = pd.Series([1, 2, 4], DAYS[:3])
    assert ab.forecast(MODEL, x, 1).mean.item() == pytest.approx(2)
    with pytest.warns(UserWarning, match="reverse order, newest first"):
        assert ab.forecast(MODEL, x[::-1], 1).mean.item() == pytest.approx(0.5)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: ab.solve(MODEL, x),
        lambda x: ab.loglikelihood(MODEL, x.to_frame()),
        lambda x: ab.forecast(MODEL, x, 1),
        lambda x: ab.fit_least_squares(x, 1, 0, 1),
    ],
)
def test_every_function_warns_once_at_its_caller(call):
    with pytest.warns(UserWarning, match="order") as caught:
        call(dated(DAYS[::-1]))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (DAYS[[0, 2, 1, 3]], "not in date order: 2021-03-02 comes after 2021-03-03"),
        (DAYS[[0, 1, 1, 2]], "2021-03-02 twice"),
        (DAYS[[0, 1, 3]], "2021-03-03 is missing"),
        (DAYS.delete(5), "2021-03-06 is missing"),
        (DAYS[:10].delete(6), "2021-03-07 is missing"),
        (DAYS.delete([5, 6]), "2021-03-06 is missing"),
        (DAYS.insert(3, pd.NaT), "no date in row 3"),
        (DAYS.insert(3, pd.Timestamp("2021-03-03 06:00")), "06:00:00 comes too soon"),
        (dates("B").delete(5), "2021-03-08 is missing"),
        (dates("W").delete(1), "2021-03-14 is missing"),
        (dates("ME").delete(2), "2021-05-31 is missing"),
        (dates("QS").delete(1), "2021-07-01 is missing"),
        (dates("h").delete(7), "2021-03-01 07:00:00 is missing"),
        (dates("bh").delete(7), "2021-03-01 16:00:00 is missing"),
        (dates("12h").delete([2, 3]), "2021-03-02 is missing"),
        (dates("D", tz="America/New_York").delete(14), "2021-03-15 is missing"),
        (DAYS.to_period().delete(3), "2021-03-04 is missing"),
        (pd.Index(DAYS.date).delete(3), "2021-03-04 is missing"),
        (DAYS.strftime("%Y-%m-%d")[::-1], "reverse order"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_irregular_dates(index, message):
    with pytest.warns(UserWarning, match=message):
        ab.loglikelihood(MODEL, dated(index))


@pytest.mark.parametrize(
    "index",
    [
        *(dates(freq) for freq in ("D", "B", "W", "ME", "MS", "BME", "SME", "SMS", "QE", "YE", "bh", "15min")),
        dates("B", "2021-03-05")[:3],
        dates(pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu")),
        dates("D", tz="Europe/Berlin"),
        dates("D", tz="Europe/Berlin").tz_convert("UTC"),
        dates("B", tz="Europe/Berlin"),
        dates("B", tz="Europe/London").tz_convert("UTC"),
        dates("h", "2021-03-27 12:00", "Europe/Berlin"),
        dates("h", "2021-10-30 12:00", "Europe/Berlin"),
        dates("h", "2021-10-30 12:00", "Europe/Berlin").astype(str),
        dates("ME").to_period(),
        DAYS[:1],
        pd.RangeIndex(9)[::-1],
        pd.Index(["item-b", "item-a"]),
    ],
)
def test_regular_dates(index):
    x = dated(index)
    assert ab.loglikelihood(MODEL, x) == ab.loglikelihood(MODEL, x.to_numpy())


def test_holidays_are_regular_once_the_index_names_them():
    x = pd.Series(1.0, dates(pd.offsets.CustomBusinessDay(holidays=["2021-03-10"])))
    assert ab.forecast(MODEL, x, 1).mean.item() == pytest.approx(0.5)


def test_plain_arrays_do_not_load_pandas():
    program = "import sys, armabench as ab; ab.loglikelihood(ab.VARMA([0.5]), [1, 2]); print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


def autoregression(coefficient, length, seed=0):
    return lfilter([1], [1, -coefficient], np.random.default_rng(seed).standard_normal(length + 2000))[2000:]


@pytest.mark.parametrize("mean", [50, -1, 3j])
def test_an_uncentred_series(mean):
    x = autoregression(0.5, 1000)
    x += mean.real - x.mean()
    with pytest.warns(UserWarning, match="x has mean 50 " if mean == 50 else "x has mean") as caught:
        ab.fit_least_squares(x + (mean - mean.real), 1, 0, 5)
    assert caught[0].filename == __file__


def test_the_uncentred_column_is_named():
    with pytest.warns(UserWarning, match="column 1 of x has mean"):
        ab.fit_least_squares(np.column_stack([autoregression(0.5, 300), autoregression(0.5, 300, 1) + 9]), 1, 0, 5)


@pytest.mark.parametrize(("coefficient", "length"), [(-0.9, 100), (0, 30), (0.9, 100), (0.99, 500)])
def test_a_mean_that_is_chance_passes(coefficient, length):
    for seed in range(10):
        fit = ab.fit_least_squares(autoregression(coefficient, length, seed), 1, 0, 1)
        assert fit.model.ar.item() == pytest.approx(coefficient, abs=0.5)


ROWS = np.ma.masked_equal([[1, 2], [3, -999]], -999)


@pytest.mark.parametrize(
    "rows",
    [
        list(ROWS),
        tuple(ROWS),
        collections.deque(ROWS),
        [[1, 2], ROWS[1]],
        [list(row) for row in ROWS],
        np.array([[1, 2], [3, np.ma.masked]], object),
    ],
)
def test_masks_inside_lists(rows):
    with pytest.raises(ValueError, match=r"x has a missing \(masked\) value"):
        ab.loglikelihood(ab.VARMA(sigma=np.eye(2)), rows)
    with pytest.raises(ValueError, match=r"ar has a missing \(masked\) value"):
        ab.VARMA([rows])


def test_masked_rows_with_nothing_masked():
    assert ab.solve(ab.VARMA(sigma=np.eye(2)), [ROWS[0], ROWS[0]]).tolist() == [[1, 2], [1, 2]]


def test_single_precision_may_be_asymmetric_by_its_rounding():
    sigma = np.array([[2, 0.7], [0.7, 1]], np.float32)
    sigma[0, 1] = np.nextafter(sigma[0, 1], 1)
    for form in (sigma, sigma.tolist(), sigma * np.complex64(1)):
        found = ab.VARMA(sigma=form).sigma
        assert found[0, 1] == found[1, 0] == (float(sigma[0, 1]) + float(sigma[1, 0])) / 2
    for wrong in ([[2, 0.7], [0.7000001, 1]], np.array([[2, 0.7], [0.7001, 1]], np.float32)):
        with pytest.raises(ValueError, match="transpose"):
            ab.VARMA(sigma=wrong)
