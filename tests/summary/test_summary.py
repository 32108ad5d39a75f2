"""The road from an outlook to a summary."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow import indicators
from mortflow.products.study_summary import packed, unpacked
from mortflow.simulation.quantiles import quantile_bounds
from panels import ABRIDGED, grouped, panel, tidy

NAMES = ["East", "North", "South", "West"]
PATHS = {"count": 200, "seed": 3}
GROUPS = pd.DataFrame({"region": NAMES, "side": ["East", "left", "left", "left"]})


@pytest.fixture(scope="module")
def abridged():
    return mortflow.smooth(grouped(panel(NAMES, years=(2000, 2019)), ABRIDGED))


@pytest.fixture(scope="module")
def ahead(abridged):
    return mortflow.forecast(abridged, horizon=12, groups=GROUPS, **PATHS)


def test_areas_are_regions_then_groups_then_the_nation(ahead):
    found = mortflow.summarise(ahead, "life_expectancy")
    assert found.area.values.tolist() == [*NAMES, "East (side)", "left", "all"]
    assert found.kind.values.tolist() == ["region"] * 4 + ["group", "group", "nation"]
    np.testing.assert_allclose(found.underlying_lower.sel(area="East"), found.underlying_lower[:, 4], atol=1e-3)
    female, male, both = found.value.transpose("sex", ...)
    assert ((male < both) & (both < female)).all()
    assert ((found.underlying_lower < found.value) & (found.value < found.underlying_upper)).all()


def test_every_function_gives_the_same_life_expectancy(abridged, ahead):
    found = mortflow.summarise(ahead).sel(age=0)
    regions = found.isel(area=slice(4), sex=slice(2))
    complete = mortflow.complete_life_table(abridged, ahead).life_expectancy.sel(age=0)
    np.testing.assert_allclose(regions.value, complete, atol=1e-6)
    paths = mortflow.simulate_paths(ahead, **PATHS).life_expectancy.sel(age=0)
    np.testing.assert_allclose(
        regions.underlying_lower.sel(level=0.95),
        quantile_bounds(paths.transpose(..., "path").values, [0.95])[0, 0],
        atol=3e-4,  # The paths are kept to 17 bits.
    )
    nation = mortflow.totals(abridged, ahead, **PATHS).sel(group="all", age=0, year=ahead.year)
    np.testing.assert_allclose(found.value.sel(area="all"), nation.life_expectancy)
    np.testing.assert_allclose(found.underlying_upper.sel(area="all"), nation.life_expectancy_underlying_upper)


def test_the_nations_paths_are_the_sum_of_its_regions(abridged, ahead):
    rates = mortflow.simulate_paths(ahead, **PATHS, keep_rates=True).rate
    summed = rates.weighted(ahead.population).mean(["prefecture", "sex"]).transpose(..., "path").values
    summed = quantile_bounds(summed, [0.8])[1, 0]
    found = mortflow.totals(abridged, ahead, **PATHS).rate_underlying_upper.sel(group="all", sex="both", level=0.8)
    np.testing.assert_allclose(found.sel(year=ahead.year), summed, rtol=1e-4)


def test_a_selection_of_years_gives_their_part(ahead):
    some = {"year": [2031, 2024]}
    xr.testing.assert_allclose(mortflow.summarise(ahead.sel(some)), mortflow.summarise(ahead).sel(some).sortby("year"))


def test_a_users_function_is_an_indicator(abridged, ahead):
    def rate_at_80(rate):
        return rate.sel(age=80)

    found = mortflow.summarise(ahead, rate_at_80)
    np.testing.assert_allclose(found.value[:4, :2], mortflow.complete_life_table(abridged, ahead).rate.sel(age=80))
    assert (found.underlying_lower < found.value).all() and found.value.long_name == "rate at 80"
    with pytest.raises(mortflow.InputError, match="one number for each curve"):
        mortflow.summarise(ahead, lambda rate: rate.mean())
    with pytest.raises(mortflow.InputError, match="Choose from: life_expectancy"):
        mortflow.summarise(ahead, "life expectancy")


def test_a_new_indicator_is_one_file_and_one_line(ahead, tmp_path, monkeypatch):
    (tmp_path / "infants.py").write_text(
        "from mortflow.indicators.indicator import Indicator\n"
        "INFANTS = Indicator(lambda mortality: 1000 * mortality.rate[0], 'infant death rate', '1e-3 year-1')\n"
    )
    monkeypatch.setattr(indicators, "__path__", [*indicators.__path__, str(tmp_path)])
    monkeypatch.setitem(indicators.INDICATORS, "infants", "indicators.infants:INFANTS")
    found = mortflow.summarise(ahead, "infants")
    np.testing.assert_allclose(found.value[:4, :2], 1000 * ahead.forecast.sel(age=0), rtol=1e-6)
    assert found.underlying_upper.notnull().all()


def test_memory_does_not_grow_with_the_count_of_paths(ahead):
    ahead = ahead.isel(prefecture=[0, 1]).drop_vars("group_1")

    def peak(count):
        tracemalloc.start()
        mortflow.forecast_deaths(ahead, ahead.population, count=count)
        mortflow.summarise(ahead, count=count)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(16_000) < 1.6 * peak(5_000)


def test_summaries_come_back_whole_from_one_cube(ahead):
    found = {"life": mortflow.summarise(ahead), "old": mortflow.summarise(ahead, lambda rate: rate.sel(age=90))}
    for name, own in unpacked(packed(found)).items():
        xr.testing.assert_equal(own, found[name])


def test_rates_alone_give_the_regions_and_no_totals():
    table = tidy(panel(NAMES, years=(2008, 2019)), measures=("rate",))
    found = mortflow.summarise(mortflow.forecast(table, horizon=2, count=40))
    assert found.area.values.tolist() == NAMES and found.sizes["sex"] == 2


def test_an_outlook_without_paths_says_why_it_has_no_bounds(abridged):
    found = mortflow.summarise(mortflow.forecast(abridged, horizon=2, model="naive", methods=["adaptive"]))
    assert found.value.notnull().all() and found.underlying_lower.isnull().all() and "paths" in found.note


def test_forecast_takes_a_users_model_and_a_projection_as_a_table(abridged, ahead):
    def unchanged(past, horizon):
        return np.exp(past.log_rate.isel(year=-1, drop=True)).expand_dims(horizon=range(1, horizon + 1))

    official = 0.8 * ahead.forecast.mean("prefecture").drop_vars("horizon")
    table = official.to_dataframe("rate").reset_index()
    table["age"] = [
        f"{age}+" if np.isnan(w) else f"{age}-{age + int(w) - 1}"
        for age, w in zip(table.age, table.pop("age_width"), strict=True)
    ]
    own = mortflow.forecast(abridged, horizon=3, model=unchanged, national=table, count=40)
    np.testing.assert_allclose(own.forecast.weighted(own.population).mean("prefecture"), official[:, :3], rtol=1e-5)


def test_wrong_arguments_are_refused(abridged, ahead):
    with pytest.raises(mortflow.InputError, match="Did you mean 'levels'"):
        mortflow.forecast(abridged, level=[0.9])
    with pytest.raises(mortflow.InputError, match="no group for West"):
        mortflow.forecast(abridged, horizon=1, groups=GROUPS[:3])
    with pytest.raises(mortflow.InputError, match="one name"):
        mortflow.forecast(abridged, model=["naive"])
    with pytest.raises(mortflow.InputError, match="count must be"):
        mortflow.summarise(ahead, count=1)
    with pytest.raises(mortflow.InputError, match="a cube from forecast"):
        mortflow.summarise(ahead.forecast)


def test_an_outlook_that_lost_its_attributes_or_a_dimension_gives_the_same(abridged, ahead):
    whole = mortflow.summarise(ahead)
    xr.testing.assert_allclose(mortflow.summarise(xr.Dataset(dict(ahead.data_vars)), **PATHS), whole)
    one = mortflow.summarise(ahead.sel(level=0.95, year=2025))
    xr.testing.assert_allclose(one, whole.sel(level=[0.95], year=[2025]))
    assert mortflow.cohort_life_table(abridged, ahead.isel(year=0), count=20).annuity.notnull().all()
    assert mortflow.totals(abridged, ahead[["forecast"]]).life_expectancy.notnull().all()


def test_the_outlooks_own_weights_meet_an_official_life_expectancy(abridged, ahead):
    official = 0.85 * mortflow.complete_life_table(abridged, ahead).rate.isel(prefecture=0, drop=True)
    matched = ahead.assign(forecast=mortflow.match_national(ahead.forecast, official, ahead.population))
    found = mortflow.summarise(matched).value.sel(area="all", sex=official.sex)
    np.testing.assert_allclose(found, mortflow.life_expectancy(official), atol=0.03)


def test_the_long_run_adds_no_rows_and_is_never_that_of_a_selection(abridged, ahead):
    assert len(ahead.drop_dims(["error_term", "error_scope"]).to_dataframe()) == ahead.lower.size
    forecasts, one = mortflow.forecast_rates(abridged, model="coherent", horizon=2), {"prefecture": ["West"]}
    assert "projection_2029" in mortflow.prediction_intervals(forecasts, abridged)
    assert "projection_2029" not in mortflow.prediction_intervals(forecasts.sel(one), abridged.sel(one))
