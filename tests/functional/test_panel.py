"""Any panel of curves is read under its own names and labels, or refused with the cause and the fix."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from curves import NAMES, WITHOUT_COLUMNS, curves

VALUES = curves(rows=3, times=12)
TABLE = VALUES.to_dataframe().reset_index()


def ahead(given, /, horizon=2, **options):
    return mortflow.forecast_curves(given, horizon, **{"forecaster": "rwd", "levels": [0.5], **NAMES, **options})


@pytest.mark.parametrize(
    "times",
    [
        pd.RangeIndex(-3, 11),
        pd.Index(np.arange(1950, 2020, 5)),
        pd.Index(np.arange(2000, 2003.5, 0.25)),
        pd.Index((2000 + np.arange(14) / 10).round(1)),
        pd.DatetimeIndex([f"{year}-02-28" for year in range(2012, 2026)]),
        pd.date_range("2024-02-20", periods=14),
        pd.date_range("2024-01-01", periods=14, freq="B"),
        pd.date_range("2024-03-18", periods=14, tz="Europe/Lisbon"),
        pd.date_range("2024-01-01", periods=14, freq="6h"),
        pd.date_range("2023-01-31", periods=14, freq="ME"),
        pd.date_range("2023-01-01", periods=14, freq="MS") + pd.Timedelta(days=14),
        pd.date_range("2000-07-01", periods=14, freq="YS-JUL"),
        pd.period_range("2020Q1", periods=14, freq="Q"),
        pd.timedelta_range("1D", periods=14),
        xr.date_range("2001-02-18", periods=14, calendar="360_day", use_cftime=True),
    ],
    ids=lambda times: str(times[1]),
)
def test_time_goes_on_in_its_own_steps(times):
    values = VALUES.assign_coords(day=times[:12]).isel(day=slice(None, None, -1))
    for given in (values, *[values.to_dataframe()] * (not isinstance(times, xr.CFTimeIndex))):
        found = ahead(given)
        assert found.indexes["day"].tolist() == times[12:].tolist()
        np.testing.assert_array_equal(found.forecast, ahead(VALUES).forecast)


def test_tables_as_people_have_them():
    wanted = ahead(VALUES).forecast
    dates = TABLE.assign(day=[datetime.date(2024, 1, day) for day in TABLE.day])
    assert ahead(dates).day[-1] == np.datetime64("2024-01-14")
    for table in (
        TABLE.convert_dtypes(),
        TABLE.set_index("day"),
        VALUES.to_series().rename(None),
        TABLE.astype(object),
    ):
        xr.testing.assert_equal(ahead(table).forecast, wanted)
    xr.testing.assert_equal(ahead(TABLE.assign(wind=1), values="temperature").forecast, wanted)
    xr.testing.assert_equal(ahead(VALUES.to_dataset(), values="temperature").forecast, wanted)
    ordered = TABLE.astype({"season": pd.CategoricalDtype(["autumn", "spring", "winter"])})
    assert ahead(ordered).season.values.tolist() == ["spring", "winter"]


def test_coordinates_and_units_are_kept_and_results_can_be_stored(tmp_path):
    values = VALUES.assign_coords(height=("station", [5, 50, 500]), rain=("day", np.arange(12))).assign_attrs(units="K")
    for number, result in enumerate([ahead(values, model="twa-mfts"), mortflow.decompose(values, **NAMES)]):
        assert result.height.values.tolist() == [5, 50, 500] and result.units == "K"
        assert ("rain" in result.coords) == bool(number)
        result.to_netcdf(tmp_path / f"{number}.nc")
        xr.testing.assert_equal(xr.load_dataset(tmp_path / f"{number}.nc"), result)


def test_the_users_names_win_over_ours():
    theirs = {"rows": "model", "columns": "factor", "time": "grid", "grid": "level"}
    values = VALUES.rename({NAMES[role]: name for role, name in theirs.items()})
    assert ahead(values, **theirs).lower.dims == ("level_", "model", "factor", "grid", "level")
    assert mortflow.decompose(values, **theirs).factor_.dims == ("factor", "factor_number", "grid")
    found, wanted = (
        mortflow.backtest_curves(v, forecasters=["rwd"], **n) for v, n in ((values, theirs), (VALUES, NAMES))
    )
    for table in ("point", "interval", "mcs"):
        renamed = getattr(found, table).rename(columns={"model_": "model", "factor": "season", "level_": "level"})
        pd.testing.assert_frame_equal(renamed, getattr(wanted, table))


def test_one_row_and_no_columns():
    values = VALUES.sel(station="S1", season="winter")
    parts = mortflow.decompose(values, **WITHOUT_COLUMNS)
    assert parts.loading.dims == ("station", "factor_number", "hour") and "interaction" not in parts
    found = mortflow.backtest_curves(values, **WITHOUT_COLUMNS)
    assert found.mcs.columns[:4].tolist() == ["forecaster", "loss", "horizon", "model"] and "naive" in repr(found)
    by_model = found.mcs.groupby("model").p_value
    np.testing.assert_array_equal(by_model.get_group("twa-ffm"), by_model.get_group("twa-owa-ffm"))


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (VALUES.drop_sel(day=5), {}, "jumps from 4 to 6. Fill in"),
        (VALUES.assign_coords(day=pd.date_range("2024-01-01", periods=13).delete(4)), {}, "01-04 to 2024-01-06"),
        (VALUES.assign_coords(day=pd.date_range("2024", periods=13, freq="MS").delete(1)), {}, "to 2024-03-01"),
        (VALUES.assign_coords(day=[f"2024-{m:02}" for m in range(1, 13)]), {}, "pandas.to_datetime"),
        (VALUES.where((VALUES.day != 3) | (VALUES.hour != 4)), {}, "6 of the 864 .* day 3, hour 4. .*Interpolate"),
        (TABLE.iloc[1:], {}, "1 of the 864 values are missing .* station S0, season winter, day 1, hour 0"),
        (TABLE.assign(hour=np.arange(len(TABLE))), {}, "must share their times and their grid"),
        (VALUES.assign_coords(day=pd.bdate_range("2024-01-01", periods=13).delete(7)), {}, "01-09 to 2024-01-11"),
        (VALUES * 1e200, {}, "larger unit"),
        (VALUES.isel(day=slice(6)), {}, "at least 7 times, and day has 6"),
        (VALUES, {"horizon": 10}, "need 13 times where it has 12. Shorten the horizon to 9"),
        (VALUES, {"method": "split-sd", "calibration_periods": 2}, "too few for split-sd"),
        (TABLE, {"columns": None, "values": "temperature"}, "several values for station S0, day 1, hour 0"),
        (VALUES, {"columns": None}, "further dimension season"),
        (VALUES, {"rows": "site"}, "no dimension site. Its dimensions are: station"),
        (TABLE, {"rows": "site"}, "no column site"),
        (VALUES, {"rows": "day"}, "each be a different name"),
        (TABLE.assign(wind=1), {}, "temperature, wind. Name the one"),
        (TABLE.astype({"temperature": str}), {}, "does not hold numbers"),
        (TABLE.assign(station=TABLE.station.mask(TABLE.index == 3)), {}, "station is empty in some lines"),
        (VALUES.assign_coords(station=["a", "b", "a"]), {}, "label a twice"),
        (VALUES.values, {}, "but is a ndarray"),
        (VALUES, {"log": True}, "needs positive values"),
        (VALUES, {"floor": 0}, "is less. Lower it"),
        (VALUES.isel(hour=slice(3)), {"smooth": True}, "at least 5 numbers"),
        (VALUES, {"model": "coherent"}, "twa-owa-ffm"),
        (VALUES, {"factors": "most"}, "ratio"),
        (VALUES, {"levels": [95]}, "0.95"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(given, options, message):
    with pytest.raises(mortflow.InputError, match=message):
        ahead(given, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 10}, "too short to test"),
        ({"horizon": 3, "test_periods": 2}, "Lower"),
        ({"models": "naive"}, "list"),
    ],
)
def test_refusals_of_a_backtest(options, message):
    with pytest.raises(mortflow.InputError, match=message):
        mortflow.backtest_curves(VALUES, **options, **NAMES)


def test_too_few_errors_for_a_level_and_a_forecaster_that_gives_way_are_told():
    with pytest.warns(mortflow.DataWarning, match="rest on 9 past errors, and a level of 95% needs 19"):
        ahead(VALUES, levels=[0.8, 0.95])
    with pytest.warns(mortflow.DataWarning, match="rest on 2 past errors.* Raise calibration_periods"):
        ahead(curves(), 10, method="split-quantile", levels=[0.8])
    with pytest.warns(mortflow.DataWarning, match="ets could not model .* too short"):
        mortflow.backtest_curves(VALUES, test_periods=7, **NAMES)
