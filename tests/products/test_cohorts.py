"""Cohort life tables and annuities, and the actuaries' models."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr

import mortflow
from mortflow.core.ages import Ages
from mortflow.life.annuity import Contract
from mortflow.life.cohort import cohort_columns
from mortflow.life.mortality import Mortality, Schedule
from mortflow.models.baselines.actuarial import FITS
from panels import ABRIDGED, grouped


def columns(rate, interest):
    schedule = Schedule(rate, Ages(tuple(range(111))), np.zeros(len(rate)))
    schedule.__dict__["single"] = rate  # as they are, with no logistic tail
    found = dict(cohort_columns([Mortality.central("male", schedule)], len(rate), 2, Contract((interest,))))
    return found[0][..., 0]


def test_a_constant_hazard_gives_a_geometric_series():
    life, annuity = columns(np.full((112, 111), 0.05), 0.03)
    np.testing.assert_allclose(life, 1 / 0.05)
    np.testing.assert_allclose(annuity[1:], 1 / (1 - (1 - 0.05 / 1.025) / 1.03))


def test_the_diagonal_is_followed():
    rate = 1e-4 * np.exp(0.08 * np.arange(111) - 0.02 * np.arange(112)[:, None])
    diagonal = xr.DataArray(rate[np.arange(46), 65 + np.arange(46)], {"age": 65 + np.arange(46), "sex": "male"}, "age")
    table = mortflow.life_table(diagonal)
    life, annuity = columns(rate, 0.04)
    assert life[65] == pytest.approx(float(table.life_expectancy[0]))
    assert annuity[65] == pytest.approx(float((table.survivors / 1.04 ** np.arange(46)).sum()), abs=0.05)


def test_with_constant_rates_cohort_equals_period_on_groups_too(simulated):
    smoothed = mortflow.smooth(grouped(simulated.isel(prefecture=[0, 1]), ABRIDGED))
    flat = mortflow.prediction_intervals(mortflow.forecast_rates(smoothed, model="naive", horizon=3), smoothed)
    cohort, bare = (mortflow.cohort_life_table(smoothed, own) for own in (flat, flat[["forecast"]]))
    assert "note" not in cohort.attrs and "go on at the pace" in bare.attrs["note"]
    xr.testing.assert_allclose(bare, cohort)
    np.testing.assert_allclose(
        cohort.life_expectancy, mortflow.complete_life_table(smoothed, flat).life_expectancy, 1e-5
    )


def test_cohorts_outlive_periods_within_their_bounds(smoothed, outlook):
    own = outlook.isel(prefecture=[0])
    cohort = mortflow.cohort_life_table(smoothed, own, horizon=2).sel(age=[0, 65])
    assert (cohort.life_expectancy > mortflow.life_expectancy(own.forecast) + 0.5).all()
    for name in ("life_expectancy", "annuity"):
        assert (
            (cohort[f"{name}_underlying_lower"] < cohort[name]) & (cohort[name] < cohort[f"{name}_underlying_upper"])
        ).all()


@pytest.mark.parametrize("model", FITS)
def test_against_stmomo(reference, model):
    counts = mortflow.read_data(reference / "data/sweden.csv.gz")[["deaths", "exposure"]]
    nation = counts.sum("prefecture", keep_attrs=True).expand_dims(prefecture=["Sweden"])
    smoothed = mortflow.smooth(nation.assign(rate=nation.deaths / nation.exposure))
    cube = mortflow.forecast_rates(smoothed, model=model, horizon=20, origins=[2019], ages=(55, 89))
    assert "ensemble stands in" in cube.attrs["stand_in"]
    ahead = cube.forecast.squeeze(drop=True).rename(horizon="year").assign_coords(year=range(2020, 2040))
    table = pd.read_csv(reference / "expected/stmomo_sweden.csv.gz").query("model == @model").dropna()
    for kind, ours, tolerance in (("fitted", cube.fitted_rate, 1e-3), ("forecast", ahead, 1e-2)):
        expected = table[table.kind == kind].set_index(["sex", "year", "age"]).rate
        assert len(expected) > 1000
        np.testing.assert_allclose(ours.to_series()[expected.index], expected, rtol=tolerance)


@pytest.mark.parametrize("model", ["apc", "cbd", "m7"])
def test_against_statsmodels(simulated, model):
    cube = simulated.sum("prefecture").sel(sex="male", year=slice(2005, None), age=slice(60, 79))
    table = cube[["deaths", "exposure"]].to_dataframe().reset_index()
    table = table.assign(ours=FITS[model](cube.deaths.values, cube.exposure.values, cube.age.values).log_rate().ravel())
    table = table.assign(cohort=table.year - table.age, x=(table.age - 70) / 10).dropna()
    terms = {"apc": "C(age) + C(year) + C(cohort)", "cbd": "C(year) * x", "m7": "C(year) * (x + I(x**2)) + C(cohort)"}
    options = {"family": sm.families.Poisson(), "exposure": table.exposure}
    fit = sm.GLM.from_formula(f"deaths ~ {terms[model]}", table, **options).fit()
    np.testing.assert_allclose(table.ours, np.log(fit.mu / table.exposure), atol=1e-4)


def test_a_model_that_cannot_apply_says_why(simulated, smoothed):
    with pytest.raises(mortflow.InputError, match="only rates"):
        mortflow.forecast_rates(smoothed.drop_vars("exposure"), model="cbd")
    with pytest.raises(mortflow.InputError, match="cohort term"):
        mortflow.forecast_rates(mortflow.smooth(grouped(simulated, ABRIDGED)), model="apc")


def test_the_ratios_of_product_ratio_multiply_to_one(smoothed):
    """So the regions' geometric mean is the forecast of their product alone."""
    product = smoothed[["log_rate", "observed_rate"]].mean("prefecture").expand_dims(prefecture=["product"])
    regions, alone = (
        np.log(mortflow.forecast_rates(cube, model="product-ratio", origins=[2020]).forecast).mean("prefecture")
        for cube in (smoothed, product)
    )
    np.testing.assert_allclose(regions, alone, atol=1e-4)


def test_bounds_between_the_sorted_ages_are_nearly_those_of_the_paths(smoothed, outlook):
    own = outlook.isel(prefecture=[0], year=[0, 1])
    table = mortflow.cohort_life_table(smoothed, own)
    for age in (9, 63, 87):
        exact, found = mortflow.annuity(own, age, count=1000, seed=0), table.sel(age=age)
        for side in ("underlying_lower", "underlying_upper"):
            assert abs((found[f"annuity_{side}"] - exact[side]) / (exact[side] - exact.value)).max() < 0.03
