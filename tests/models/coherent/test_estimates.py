"""The estimates of the observed years, on simulated areas whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.core.ages import Ages
from mortflow.core.schedule import typical_population, typical_rate
from mortflow.life.chance import chance_spread
from mortflow.models.coherent.assumptions import Shrinkage
from mortflow.models.coherent.regions.spatial import Posterior, Prior, Surroundings
from mortflow.outlook.estimates import effects_table
from panels import ABRIDGED, grouped, thinned

pytestmark = pytest.mark.slow

SIDE = 8
NAMES = [f"{row}-{column}" for row in range(SIDE) for column in range(SIDE)]
ROW, COLUMN = np.divmod(np.arange(SIDE**2), SIDE)
PAIRS = pd.DataFrame(
    [
        (NAMES[i], NAMES[j])
        for i in range(SIDE**2)
        for j in range(i)
        if abs(ROW[i] - ROW[j]) + abs(COLUMN[i] - COLUMN[j]) == 1
    ],
    columns=["region", "neighbour"],
)
SLOPE = 0.05 * (COLUMN - 3.5)


def areas(level, births=8.0, shock=0.0, seed=0):
    """Simulated counts of areas whose log rates differ by `level`, with a `shock` in 2017."""
    ages, years = Ages(ABRIDGED), np.arange(2010, 2020)
    change = -0.015 * (years - 2010) + shock * (years == 2017)
    rate = typical_rate(ages.midpoints) * np.exp(
        level[:, None, None, None] + np.array([-0.2, 0.2])[:, None, None] + change[:, None]
    )
    people = np.broadcast_to(births * typical_population(ages), rate.shape)
    deaths, dims = (
        np.random.default_rng(seed).poisson(rate * people).astype(float),
        ("prefecture", "sex", "year", "age"),
    )
    variables = {"deaths": deaths, "exposure": people, "rate": deaths / people, "true_rate": rate}
    coords = {"prefecture": NAMES[: len(level)], "sex": ["female", "male"], "year": years} | ages.coords
    return xr.Dataset({name: (dims, values) for name, values in variables.items()}, coords, {"source": "simulated"})


def error(rate, cube):
    return float(((mortflow.life_expectancy(rate) - mortflow.life_expectancy(cube.true_rate)).sel(age=0) ** 2).mean())


@pytest.fixture(scope="module")
def sloping():
    cube = areas(SLOPE)
    return cube, mortflow.smooth(cube)


def test_other_years_neighbours_and_covariates_each_help(sloping):
    cube, smoothed = sloping
    covariates = pd.DataFrame({"region": NAMES, "east": COLUMN, "noise": np.random.default_rng(1).normal(size=SIDE**2)})
    alone, near, known = (
        mortflow.estimate(smoothed, **given) for given in ({}, {"neighbours": PAIRS}, {"covariates": covariates})
    )
    assert error(alone.rate, cube) < 0.4 * error(np.exp(smoothed.log_rate), cube)
    assert max(error(near.rate, cube), error(known.rate, cube)) < 0.85 * error(alone.rate, cube)
    effects = effects_table(known).set_index("covariate")
    assert effects.lower["east"] < np.exp(SLOPE.std()) < effects.upper["east"] and effects.lower["east"] > 1
    assert effects.lower["noise"] < 1 < effects.upper["noise"]


def test_bounds_hold_the_truth_and_totals_add_up(sloping):
    cube, smoothed = sloping
    past = mortflow.estimate(smoothed, neighbours=PAIRS, count=300)
    found = mortflow.summarise(past.isel(year=[-1])).sel(age=0, level=0.95)
    truth = mortflow.summarise(past.assign(rate=cube.true_rate).isel(year=[-1]), count=2).value.sel(age=0)
    assert ((found.underlying_lower < truth) & (truth < found.underlying_upper)).mean() > 0.9
    assert (found.above_nation.sel(area=NAMES[::SIDE]) > 0.5).all() and (
        found.above_nation.sel(area="all") == 0.5
    ).all()
    assert float((past.rate * cube.exposure).sum() / cube.deaths.sum()) == pytest.approx(1, abs=0.01)


def test_areas_that_are_alike_are_not_marked():
    past = mortflow.estimate(areas(0 * SLOPE, births=40), neighbours=PAIRS, count=300)
    share = mortflow.summarise(past.isel(year=[-1])).above_nation.sel(area=NAMES)
    assert (abs(share - 0.5) > 0.475).mean() <= 0.05


def test_a_real_shock_stays_and_the_forecast_follows_on():
    smoothed = mortflow.smooth(areas(SLOPE, births=60, shock=0.15))
    past, ahead = mortflow.estimate(smoothed, neighbours=PAIRS), mortflow.forecast(smoothed, 1, neighbours=PAIRS)
    life = mortflow.life_expectancy(past.rate).sel(age=0)
    fall = life.sel(year=2016) - life.sel(year=2017)
    assert abs(fall.mean() - 1.5) < 0.2 and (fall > 0).all()
    step = mortflow.life_expectancy(ahead.forecast).sel(age=0, year=2020) - life.sel(year=2019)
    assert abs(step - step.mean("prefecture")).max() < 0.35


def test_one_population_and_rates_alone_work():
    cube = areas(SLOPE[:6], births=3000)
    for data in (cube.isel(prefecture=[0]), cube[["rate"]]):
        found = mortflow.summarise(mortflow.estimate(data, count=50))
        assert ((found.underlying_lower < found.value) & (found.value < found.underlying_upper)).all()


def test_the_sparse_posterior_is_the_dense_one():
    rng, prior = np.random.default_rng(0), Prior(0.9, 0.8, 0.3)
    surroundings = Surroundings.of(NAMES, PAIRS.iloc[2:], pd.DataFrame({"east": COLUMN}, NAMES))
    measured, precision = rng.normal(size=SIDE**2), rng.uniform(0.2, 3, SIDE**2)
    posterior, root = Posterior(measured, precision, surroundings, prior), surroundings.roots[0.9][0].toarray() / 0.8
    spatial = np.linalg.inv(root.T @ root)
    whole = spatial + 1 + 0.3**2 * surroundings.design @ surroundings.design.T
    np.testing.assert_allclose(posterior.mean(0.3), whole @ np.linalg.solve(whole + np.diag(1 / precision), measured))
    variance = posterior.variance(Shrinkage()) - (posterior.effect_errors(Shrinkage()) ** 2).sum(axis=1)
    np.testing.assert_allclose(variance, np.diag(np.linalg.inv(root.T @ root + np.diag(precision))), 0.25)


def test_the_nation_is_no_less_sure_than_its_own_deaths_make_it():
    cube = areas(SLOPE, births=60)
    found = mortflow.summarise(mortflow.estimate(cube, neighbours=PAIRS).isel(year=[-1]))
    width = (found.underlying_upper - found.underlying_lower).sel(area="all", sex="female", age=0, level=0.95)
    deaths, people = (cube[name].sel(sex="female", year=2019).sum("prefecture") for name in ("deaths", "exposure"))
    spread = chance_spread(cube.true_rate.values[:, 0, -1].mean(axis=0), people.values, "female", Ages(ABRIDGED))[0]
    assert deaths.sum() > 1000 and 0.5 < width.item() / (2 * 1.96 * spread) < 1.05


@pytest.mark.parametrize("years", [[2014], [2019], [2010, 2011, 2012, 2013]])
def test_years_that_lack_most_of_their_deaths_are_left_out_and_named(years):
    cube = areas(SLOPE[:8], births=200)
    deaths = cube.deaths.where((cube.prefecture != NAMES[3]) | ~cube.year.isin(years), cube.deaths // 4)
    with pytest.warns(mortflow.DataWarning, match=f"far too few deaths, namely {NAMES[3]} in {years[-1]}"):
        lacking = mortflow.estimate(cube.assign(deaths=deaths, rate=deaths / cube.exposure))
    moved = mortflow.life_expectancy(lacking.rate) - mortflow.life_expectancy(mortflow.estimate(cube).rate)
    assert abs(moved).max() < 1 and abs(moved.drop_sel(prefecture=NAMES[3])).max() < 0.4


def test_a_large_region_that_lacks_deaths_moves_neither_the_others_nor_the_forecast():
    cube = areas(SLOPE[:3], births=20_000)
    deaths = cube.deaths.where((cube.prefecture != NAMES[0]) | (cube.year != 2019), cube.deaths // 3)
    lacking, whole = (
        mortflow.summarise(mortflow.forecast(data, 2, with_estimates=True, count=100)).value
        for data in (cube.assign(deaths=deaths, rate=deaths / cube.exposure), cube)
    )
    assert abs(lacking - whole).max() < 0.2


def test_a_region_that_a_long_disaster_spares_or_that_is_always_healthy_lacks_no_deaths():
    cube = areas(np.array([0, 0, -1.2]), births=2000)
    deaths = cube.deaths.where((cube.prefecture != NAMES[0]) | ~cube.year.isin([2013, 2014, 2015]), 6 * cube.deaths)
    found = mortflow.estimate(cube.assign(deaths=deaths, rate=deaths / cube.exposure))
    assert "too few" not in found.attrs.get("caution", "")


def test_years_with_people_but_no_deaths_spoil_no_estimate():
    cube = areas(SLOPE[:8], births=60)
    deaths = cube.deaths.where((cube.prefecture != NAMES[3]) | (cube.year > 2013), 0)
    whole, lacking = (mortflow.estimate(own) for own in (cube, cube.assign(deaths=deaths, rate=deaths / cube.exposure)))
    moved = mortflow.life_expectancy(lacking.rate) - mortflow.life_expectancy(whole.rate)
    assert abs(moved.sel(year=slice(2014, None))).max() < 0.7 and abs(moved).max() < 2


def widths(data, **options):
    found = mortflow.summarise(mortflow.estimate(data, count=200, **options)).isel(area=-1)
    return (found.underlying_upper - found.underlying_lower).sel(age=0, level=0.95, sex="male")


@pytest.mark.parametrize("seed", range(4))
def test_chance_deaths_of_one_small_place_are_no_calamity(seed):
    cube = areas(SLOPE[:1], births=150, seed=seed)
    assert error(mortflow.estimate(cube).rate, cube) < 1.5
    assert widths(cube).max() < 2.5 * widths(cube).min()


def test_one_population_is_about_as_unsure_from_its_rates_as_from_its_counts():
    cube = areas(SLOPE[:1], births=1500)
    assert 0.6 < (widths(cube[["rate"]]) / widths(cube)).isel(year=-1) < 1.7


def test_an_ignored_year_is_bridged():
    table = areas(SLOPE[:6], births=300)[["deaths", "exposure"]].to_dataframe()
    table["age"] = np.tile(Ages(ABRIDGED).labels, len(table) // len(ABRIDGED))
    found = widths(table.droplevel("age").drop(columns="age_width"), ignore=[{"years": [2014, 2014]}])
    assert found.sel(year=2013) < found.sel(year=2014) < 3 * found.sel(year=2013)


def test_covariates_that_follow_from_each_other_get_no_effect(sloping):
    covariates = pd.DataFrame({"region": NAMES, "east": COLUMN, "west": 1 - COLUMN, "north": ROW, "same": 0.1})
    with pytest.warns(mortflow.DataWarning, match="east, west follow from each other"):
        effects = effects_table(mortflow.estimate(sloping[1], covariates=covariates))
    assert effects.dropna().covariate.tolist() == ["north"]


def large_regions(count, factor, last=2e6):
    """Simulated regions of two million people, whose rates are the first one's times a `factor`."""
    cube = mortflow.simulate(prefectures=count, years=(2006, 2019))
    rate = (cube.true_rate.isel(prefecture=0, drop=True) + 0 * cube.true_rate) * factor(cube)
    return grouped(
        thinned(cube.assign(true_rate=rate.transpose(*cube.rate.dims)), [2e6] * (count - 1) + [last]), ABRIDGED
    )


def at_birth(counts):
    return mortflow.summarise(mortflow.estimate(counts, count=20)).value.sel(age=0, sex="male")


@pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
def test_years_of_violence_in_one_region_are_followed():
    def violence(cube):
        is_struck = (cube.prefecture == cube.prefecture[0]) & (cube.sex == "male") & (abs(cube.age - 30) < 16)
        return 1 + 4 * (is_struck & cube.year.isin(range(2011, 2016)))

    smoothed = mortflow.smooth(large_regions(6, violence))
    table = mortflow.complete_life_table(smoothed).life_expectancy.sel(age=0, sex="male").isel(prefecture=0)
    assert table.sel(year=2010) - table.sel(year=2014) > 2
    distance = abs(at_birth(smoothed).isel(area=0) - table)
    assert distance.max() < 0.5


@pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
def test_a_large_region_that_sends_no_deaths_moves_no_other():
    counts = grouped(thinned(mortflow.simulate(prefectures=4, years=(2006, 2019)), [1e7, 1e6, 2e6, 1e6]), ABRIDGED)
    deaths = counts.deaths.where((counts.prefecture != counts.prefecture[0]) | (counts.year != 2014), 0)
    moved = at_birth(counts.assign(deaths=deaths, rate=deaths / counts.exposure)) - at_birth(counts)
    assert abs(moved.isel(area=[1, 2, 3])).max() < 0.1


def test_a_covariate_that_scales_every_rate_gets_its_whole_effect():
    score = np.linspace(-1, 1, 12) / np.linspace(-1, 1, 12).std(ddof=1)
    counts = large_regions(12, lambda cube: xr.DataArray(1.2**score, {"prefecture": cube.prefecture}))
    past = mortflow.estimate(counts, covariates=pd.DataFrame({"poverty": score}, counts.prefecture.values))
    effect = effects_table(past).iloc[0]
    assert effect.lower < 1.2 < effect.upper and effect.rate_ratio == pytest.approx(1.2, abs=0.01)


@pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
def test_the_high_level_of_a_short_record_is_no_disaster():
    counts = large_regions(4, lambda cube: 1 + (cube.prefecture == cube.prefecture[3]), last=1e5)
    short = counts.where((counts.prefecture != counts.prefecture[3]) | (counts.year >= 2015))
    rate = mortflow.forecast(short, 1, count=20).forecast.sel(age=slice(50, 75))
    assert float((rate.isel(prefecture=3) / rate.isel(prefecture=0)).mean()) == pytest.approx(2, abs=0.15)
