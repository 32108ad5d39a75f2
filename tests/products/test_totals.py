"""Totals, numbers of deaths, and agreement with an official projection."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.core.ages import Ages
from mortflow.simulation.quantiles import quantile_bounds


@pytest.fixture(scope="module")
def short(outlook):
    return outlook.isel(year=slice(5))


@pytest.fixture(scope="module")
def groups(short):
    return pd.DataFrame({"side": ["East", "West"] * 3}, index=short.prefecture.values)


@pytest.fixture(scope="module")
def population(smoothed, short):
    growth = xr.DataArray(np.linspace(0.97, 1.03, 6), dims="prefecture") ** (short.year - 2020)
    return (smoothed.exposure.isel(year=-1, drop=True) * growth).transpose(*smoothed.exposure.dims)


def mean(rate, weight, dims="prefecture"):
    return (rate * weight).sum(dims) / weight.sum(dims)


def assert_close(found, expected, rtol=1e-5):
    np.testing.assert_allclose(found, expected.transpose(*found.dims), rtol=rtol)


def test_totals_are_weighted_means_path_by_path(smoothed, short, groups, population):
    cube = mortflow.totals(smoothed, short, groups=groups, population=population, count=200, seed=4)
    assert cube.group.values.tolist()[1:] == ["East", "West"] and "projected population" in cube.attrs["weights"]
    east, ahead = {"prefecture": slice(0, None, 2)}, cube.sel(year=short.year.values)
    assert_close(ahead.rate.sel(group="East", sex=short.sex), mean(short.forecast[east], population[east]))
    past = mean(smoothed.observed_rate, smoothed.exposure, ["prefecture", "sex"])
    assert_close(cube.rate[0].sel(sex="both", year=past.year), past)
    paths = mortflow.simulate_paths(short, count=200, seed=4, keep_rates=True).rate
    upper = mean(paths, population, ["prefecture", "sex"]).transpose(..., "path").values
    found = ahead.rate_underlying_upper.sel(level=0.95, sex="both").isel(group=0)
    np.testing.assert_allclose(found, quantile_bounds(upper, [0.95])[1, 0], 1e-4)


def test_without_a_population_the_ratio_of_the_sexes_follows_survival(smoothed, outlook):
    weight = mortflow.forecast_weights(smoothed, outlook.forecast)
    assert "exposures of 2020" in weight.attrs["long_name"]
    assert_close(weight.isel(year=0), smoothed.exposure.isel(year=-1))
    old = weight.sel(age=90).sum("prefecture")
    assert old.sel(sex="male")[-1] > 1.02 * old.sel(sex="male")[0] and np.ptp(old.sel(sex="female").values) == 0


def test_rates_alone_have_no_totals(smoothed, short):
    with pytest.raises(mortflow.InputError, match="no weights"):
        mortflow.totals(smoothed.drop_vars("exposure"), short.drop_vars("population"))


def test_deaths_add_up_and_lie_within_their_bounds(short, groups, population):
    cube = mortflow.forecast_deaths(short, population, groups=groups)
    assert_close(cube.deaths[:6], (short.forecast * population).sum("age"))
    assert_close(cube.deaths[6], cube.deaths[:6].sum("prefecture"))
    assert ((cube.lower < cube.deaths) & (cube.deaths < cube.upper)).all()
    width = (cube.upper - cube.lower).sel(level=0.8)
    assert (width[6] < width[:6].sum("prefecture")).all()


def test_regions_are_scaled_to_a_national_projection(short, population):
    forecast = short.forecast.astype(float)
    national = mean(forecast, population) * (0.9 + 0.002 * short.age)
    matched = mortflow.match_national(forecast, national, population)
    assert_close(mean(matched, population), national, 1e-9)
    assert_close(matched[0] / matched[1], forecast[0] / forecast[1], 1e-9)


def test_a_projection_in_groups_is_met_in_its_groups(short, population):
    ages, bands = Ages.of(short), Ages((0, 1, *range(5, 90, 5)))

    def banded(rate):
        deaths, people = (v.sum("prefecture").transpose("sex", "year", "age") for v in (rate * population, population))
        coords = {"sex": short.sex, "year": short.year.values} | bands.coords
        return xr.DataArray(ages.total(deaths.values, bands) / ages.total(people.values, bands), coords, deaths.dims)

    national = 0.9 * banded(short.forecast)
    assert_close(banded(mortflow.match_national(short.forecast, national, population)), national, 1e-6)


def test_a_projection_with_gaps_is_refused(short, population):
    national = mean(short.forecast, population).isel(year=slice(3), age=slice(20, None))
    with pytest.raises(mortflow.InputError, match="the years 2024–2025 and the ages 0–19"):
        mortflow.match_national(short.forecast, national, population)
