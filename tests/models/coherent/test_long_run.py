"""Thirty years and beyond: the reference, the oldest ages, calamities, and `coda-ffm`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from benchmarks.fit_reference import fitted_table

import mortflow
from mortflow.core.ages import Ages
from mortflow.life.ungroup import regroup, ungroup
from mortflow.models.coherent.nation.reference import builtin_reference
from mortflow.models.factor.coda import log_ratios, to_log_rate
from panels import ABRIDGED, grouped

AGE = np.arange(101)


def law(regions="ABC", years=range(2000, 2020), pace=0.015, level=1.0, more=lambda rate: 0):
    """Simulated counts without chance, by single ages, with `more` added to the rates."""
    coords = {"prefecture": list(regions), "sex": ["female", "male"], "year": list(years), "age": AGE}
    frame = xr.DataArray(np.ones([len(labels) for labels in coords.values()]), coords)
    odds = xr.where(frame.sex == "male", 2.2e-5, 1.1e-5) * np.exp(0.102 * (frame.age + 0.5))
    base = frame * (odds / (1 + odds) + 1e-4 + 2e-4 * (frame.age > 15) + 4e-3 * (frame.age == 0))
    rate = base * (level * np.exp(-pace * (frame.year - 2000))) ** ((110 - frame.age) / 40).clip(0, 1)
    rate, people = rate + more(rate), 1e5 * np.exp(-base.cumsum("age"))
    return xr.Dataset({"rate": rate, "deaths": rate * people, "exposure": people}, attrs={"source": "simulated"})


def ahead(cube, horizon=30, **options):
    smoothed = mortflow.smooth(grouped(cube, ABRIDGED), method="none")
    return mortflow.forecast_rates(smoothed, model="coherent", horizon=horizon, origins=[2019], **options)


def change(first, second):
    return abs(np.log(first.forecast / second.forecast))


def war(first, last, size=0.02):
    def more(rate):
        return (
            size
            * np.exp(-(((rate.age - 30) / 11) ** 2))
            * (rate.sex == "male")
            * rate.year.isin(range(first, last + 1))
        )

    return more


def test_the_lasting_pace_follows_the_reference():
    slow, fast = (ahead(law(), reference=law("XYZ", range(1980, 2020), pace, 2)) for pace in (0.005, 0.03))
    fall = [-np.log(own.forecast.sel(age=60)).diff("horizon").isel(horizon=-1).mean() for own in (slow, fast)]
    assert fall[0] < 0.007 and fall[1] > 0.018
    assert change(slow, fast).sel(horizon=1).max() < 0.005
    assert "reference populations up to 2019" in fast.assumptions
    assert "no reference" in ahead(law(), reference="none").assumptions


def test_a_reference_is_not_read_beyond_the_origin():
    others = law("XYZ", range(1980, 2030))
    later = others.assign(deaths=others.deaths * xr.where(others.year > 2019, 0.5, 1))
    xr.testing.assert_equal(ahead(law(), reference=others), ahead(law(), reference=later))


def test_too_small_a_reference_is_refused():
    with pytest.raises(mortflow.InputError, match="at least 3 populations"):
        ahead(law(), reference=law("X"))


def test_a_population_far_from_the_reference_gets_a_caution_and_wider_bounds():
    usual, far = ahead(law(level=1.5)), ahead(law(level=8))
    assert "caution" not in usual.attrs and "above those of every reference" in far.caution
    assert (far.pace_spread > 1.05 * usual.pace_spread).all()


def test_the_builtin_reference_is_what_its_script_fits(reference):
    pd.testing.assert_frame_equal(fitted_table(reference / "data/countries_long.csv.gz"), builtin_reference())


def test_improvement_tapers_and_the_grouping_hardly_matters():
    found = []
    for cube in (law("A"), grouped(law("A"), ABRIDGED)):
        smoothed = mortflow.smooth(cube)
        outlook = mortflow.forecast(smoothed, 30, count=20)
        rate = mortflow.complete_life_table(smoothed, outlook).rate
        fall = np.log(rate.isel(year=0) / rate.isel(year=-1))
        assert (fall.sel(age=70) > 0.25).all() and (abs(fall.sel(age=110)) < 0.05).all()
        found.append(mortflow.cohort_life_table(smoothed, outlook, horizon=1, count=20).life_expectancy.sel(age=0))
    assert abs(found[0] - found[1]).max() < 1.5


@pytest.mark.parametrize("ages", [Ages(ABRIDGED), Ages(tuple(range(96))), Ages(tuple(range(55, 90)), 90)])
def test_regrouping_undoes_ungrouping(ages):
    rate = 2e-5 * np.exp(0.1 * ages.midpoints) + 2e-4
    np.testing.assert_allclose(regroup(ungroup(rate, ages, 0.03), ages, np.array(0.03)), rate, rtol=2e-3)


@pytest.mark.parametrize("years", [(2000, 2003), (2014, 2017), (2019, 2019)])
def test_a_war_of_men_moves_no_women_and_passes(years):
    moved = change(ahead(law(more=war(*years))), ahead(law()))
    assert moved.sel(sex="female").max() < 0.04 and moved.sel(horizon=15).max() < 0.1


def test_a_heat_wave_among_the_old_does_not_move_the_young():
    hot = law(more=lambda rate: 0.12 * rate * (rate.age >= 75) * (rate.year == 2019))
    assert change(ahead(hot), ahead(law())).sel(age=slice(55)).max() < 0.015


def test_a_regional_disaster_moves_no_region():
    struck = ahead(law(more=lambda rate: 0.004 * (rate.prefecture == "A") * (rate.year == 2019)))
    assert change(struck, ahead(law())).sel(prefecture=["B", "C"]).max() < 0.05
    excess = struck.excess.sel(year=2019)
    assert (excess.sel(prefecture="A") > 0.1).all() and (excess.sel(prefecture="B") < 0.01).all()


def test_a_disaster_in_the_larger_of_two_regions_leaves_the_other_as_it_was():
    def outlook(more):
        cube = law("AB", more=more)
        people = xr.DataArray([1, 0.2], {"prefecture": ["A", "B"]})
        cube = with_chance(cube.assign(deaths=cube.deaths * people, exposure=cube.exposure * people))
        return mortflow.summarise(mortflow.forecast(grouped(cube, ABRIDGED), 1)).sel(area="B", age=0)

    calm, struck = outlook(lambda rate: 0), outlook(lambda rate: 0.01 * (rate.prefecture == "A") * (rate.year == 2019))
    assert abs(struck.value - calm.value).max() < 0.4 and abs(struck.underlying_lower - calm.underlying_lower).max() < 1


def test_the_estimate_of_a_disaster_follows_the_counts():
    cube = law("ABCDE", more=lambda rate: 0.004 * (rate.prefecture == "A") * (rate.year == 2012))
    smoothed = mortflow.smooth(grouped(with_chance(cube), ABRIDGED))
    table = mortflow.complete_life_table(smoothed).life_expectancy.sel(prefecture="A", year=2012, age=0)
    found = mortflow.summarise(mortflow.estimate(smoothed, count=20)).value.sel(area="A", year=2012, age=0)
    assert abs(found - table).max() < 0.5


def with_chance(cube):
    deaths = cube.deaths.copy(data=np.random.default_rng(0).poisson(cube.deaths / 10).astype(float))
    return cube.assign(deaths=deaths, exposure=cube.exposure / 10, rate=10 * deaths / cube.exposure)


@pytest.mark.parametrize(
    "more",
    [
        war(2000, 2003, 0.008),
        war(2000, 2000, 0.008),
        lambda rate: war(2000, 2000)(rate) * (rate.prefecture == "A"),
        lambda rate: 0.008 * (rate.prefecture == "A") * (rate.year == 2019),
    ],
)
@pytest.mark.slow
def test_a_past_shock_does_not_throw_the_bounds_out(more):
    def width(cube):
        found = mortflow.summarise(mortflow.forecast(grouped(with_chance(cube), ABRIDGED), 30).isel(year=[0, 9, 29]))
        return (found.underlying_upper - found.underlying_lower).sel(area=["B", "all"], age=0, level=0.95)

    assert abs(np.log(width(law("ABCDE", more=more)) / width(law("ABCDE")))).max() < 0.3


def test_a_reference_with_gaps_in_its_years_keeps_its_pace():
    others = law("XYZ", range(1970, 2020))
    whole, gapped = (ahead(law(), reference=own) for own in (others, others.drop_sel(year=range(1990, 2005))))
    assert change(whole, gapped).max() < 0.02


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"reference": law("XYZ", range(1970, 1990))}, "ends 30 years too early"),
        ({"reference": law("XYZ", range(2015, 2030))}, "no vintage"),
    ],
)
def test_a_reference_that_says_little_gets_a_caution(options, said):
    assert said in ahead(law(), **options).caution


def test_a_crisis_that_is_under_way_gets_a_caution_with_its_year_and_its_setting():
    caution = ahead(law(more=war(2018, 2019))).caution
    assert all(words in caution for words in ("in 2019", "temporary crisis", "forecast.shock_half_life"))


@pytest.mark.parametrize("ages", [Ages(ABRIDGED), Ages(tuple(range(96)))])
def test_the_log_ratios_of_deaths_give_the_rates_back(ages):
    log_rate = np.log(2e-5 * np.exp(0.1 * ages.midpoints) + 2e-4)
    ratios = log_ratios(log_rate, ages)
    assert ratios.sum() == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(to_log_rate(ratios[:-1], ages), log_rate)


def test_coda_ffm_continues_a_steady_fall():
    whole = mortflow.smooth(law(years=range(2000, 2023)))
    found = mortflow.forecast_rates(whole, model="coda-ffm", forecaster="rwd", horizon=3, origins=[2019]).forecast
    assert abs(np.log(found.sel(horizon=3)) - whole.log_rate.sel(year=2022)).max() < 0.02


def test_a_laggard_that_stood_still_catches_up_later_and_one_that_was_catching_up_at_once():
    def delay(pace):
        cube = law(level=2.5 * np.exp(19 * pace), pace=pace)
        weighed, unweighed = ahead(cube), ahead(cube, assumptions={"weighed_reference": False})
        return np.log(weighed.forecast / unweighed.forecast).sel(age=50).mean(["sex", "origin", "prefecture"]), weighed

    still, said = delay(0.0)
    assert still.sel(horizon=8) > 0.04 and abs(still.sel(horizon=slice(20, None))).max() < 1e-4
    assert "more slowly than the reference foretells" in said.assumptions
    fast, said = delay(0.06)
    assert abs(fast).max() < 5e-3 and "more slowly" not in said.assumptions


def test_bounds_are_narrow_for_a_leader_and_wide_for_a_laggard():
    def width(level):
        found = mortflow.summarise(mortflow.forecast(grouped(with_chance(law(level=level)), ABRIDGED), 10).isel(year=9))
        return (found.underlying_upper - found.underlying_lower).sel(area="all", sex=["female", "male"], age=0)

    assert (width(2.5) > 1.35 * width(1.0)).all()
