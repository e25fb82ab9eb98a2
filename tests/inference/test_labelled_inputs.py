import numpy as np
import pandas as pd
import pytest
import xarray

import armabench as ab

MODEL, DATES = ab.VARMA([0.5]), pd.date_range("2020-01-01", periods=3)


@pytest.mark.parametrize("call", [ab.solve, ab.loglikelihood, lambda model, x: ab.forecast(model, x, 1)])
def test_an_xarray_series_whose_dates_run_backward(call):
    with pytest.warns(UserWarning, match=r"reverse order.*sortby\('time'\)"):
        call(MODEL, xarray.DataArray([4.0, 1, 0], {"time": DATES[::-1]}))


@pytest.mark.filterwarnings("error")
def test_an_xarray_series_in_order_or_with_no_dates():
    for series in (xarray.DataArray([4.0, 1, 0], {"time": DATES[::-1]}).sortby("time"), xarray.DataArray([0.0, 1, 4])):
        assert ab.forecast(MODEL, series, 1).mean.item() == pytest.approx(2)


@pytest.mark.parametrize(
    "column", [DATES, DATES.date, DATES.strftime("%Y-%m-%d"), DATES.to_period("D"), ["1/2", "2/2", "3/2"]]
)
def test_a_table_whose_dates_are_still_a_column(column):
    with pytest.raises(ValueError, match=r"column 'day'.*the index, by set_index\('day'\)"):
        ab.loglikelihood(MODEL, pd.DataFrame({"value": np.ones(3), "day": column}))


@pytest.mark.parametrize("names", [["id", "date"], ["date", "id"]])
def test_dates_that_run_backward_in_one_level_of_an_index(names):
    index = pd.MultiIndex.from_frame(pd.DataFrame({"id": "a", "date": DATES[::-1]})[names])
    series = pd.Series([4.0, 1, 0], index)
    with pytest.warns(UserWarning, match="reverse order"):
        ab.forecast(MODEL, series, 1)
    assert ab.forecast(MODEL, series.sort_index(), 1).mean.item() == pytest.approx(2)
