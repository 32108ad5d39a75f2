"""The compiled loops against plain NumPy."""

import numpy as np
import pytest
from scipy import stats

import mortflow
from mortflow.core.ages import Ages
from mortflow.core.schedule import infant_years, typical_rate, years_lived
from mortflow.life.annuity import Contract
from mortflow.life.cohort import cohort_columns
from mortflow.life.mortality import Mortality, Schedule
from mortflow.life.period import life_columns, remaining_years, survival
from mortflow.life.recursions import textbook_tables
from mortflow.life.ungroup import ungroup
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.outlook.outlook import Outlook
from mortflow.outlook.projection import years_needed
from mortflow.simulation import forecast_draws as draws
from mortflow.simulation import sampling
from mortflow.simulation.loops import exponentiate_sum, ranks
from mortflow.simulation.quantiles import _weights, quantile_bounds
from mortflow.simulation.strata import strata_of
from panels import ABRIDGED

GRIDS = [Ages(ABRIDGED), Ages(tuple(range(96))), Ages(tuple(range(55, 90)), 90), Ages(tuple(range(111)))]
on_every_grid = pytest.mark.parametrize("ages", GRIDS, ids=lambda ages: ages.span)


def drawn(ages, years=3, paths=37):
    """Paths so wild that some infants' rates pass 0.107, and some old rates 2."""
    rng = np.random.default_rng(0)
    rate = typical_rate(ages.midpoints) * rng.lognormal(0, 0.1, (years, len(ages)))
    rate[:, 0] *= 10
    central = Mortality.central("male", Schedule(rate, ages, np.full(years, 0.02)))
    return central.varied(slice(None), rng.lognormal(0, 0.9, (len(ages), years, paths)).astype(np.float32))


def test_the_exponential():
    values = np.linspace(-20, 20, 10_001, dtype=np.float32)
    found = values.copy()
    exponentiate_sum(found, np.zeros_like(found))
    np.testing.assert_allclose(found, np.exp(values.astype(float)), rtol=1e-6)


@on_every_grid
def test_splitting_groups(ages):
    schedule = drawn(ages).schedule
    np.testing.assert_allclose(schedule.single, ungroup(schedule.rate, ages, schedule.growth), rtol=1e-10)


@on_every_grid
def test_period_tables(ages):
    mortality = drawn(ages)
    rate = np.moveaxis(mortality.rate, 0, -1).astype(float)
    single = Ages(tuple(mortality.age))
    table = life_columns(rate, "male", single)
    expectancy = table["life_expectancy"]
    np.testing.assert_allclose(np.moveaxis(mortality.expectancy(mortality.age), 0, -1), expectancy, rtol=1e-5)
    later = np.concatenate([expectancy[..., 1:], expectancy[..., -1:]], axis=-1)
    lost = expectancy + years_lived(rate, "male", single) * (later - expectancy)
    disparity = (table["survivors"] * table["death_probability"] * lost).sum(axis=-1)
    np.testing.assert_allclose(mortality.table.disparity, disparity, rtol=1e-5)


def test_textbook_tables():
    mortality, ages = drawn(GRIDS[0]), GRIDS[0]
    lived = years_lived(mortality.schedule.rate, "male", ages)
    columns = (own.astype(np.float32) for own in (mortality.schedule.rate, lived, np.nan_to_num(ages.widths, nan=1)))
    found = textbook_tables(*columns, mortality.ingredients.factor, np.arange(len(ages)))
    np.testing.assert_allclose(found, remaining_years(mortality.group_rate, lived.T[..., None], ages)[0], rtol=1e-5)


@on_every_grid
def test_cohorts(ages):
    years = 2 + 110 - ages.firsts[0]
    mortality = drawn(ages, years, paths=9)
    parts = [mortality.varied(part, mortality.factor[:, part]) for part in (slice(30, None), slice(30))]
    found = {year: columns.copy() for year, columns in cohort_columns(parts, years, 2, Contract((0.03,)))}
    for year, row in [(0, 0), (1, 0), (1, 20), (0, len(mortality.age) - 1)]:
        steps = np.arange(len(mortality.age) - row)
        rate = mortality.rate[row + steps, year + steps].astype(float)
        lived = np.where((mortality.age[row:] == 0)[:, None], infant_years(rate, "male"), 0.5)
        each, surviving = survival(rate, lived, 1)
        alive = np.cumprod([np.ones(9), *surviving[:-1]], axis=0)
        paid = alive / 1.03 ** steps[:, None]
        each[-1], paid[-1] = 1 / rate[-1], paid[-1] / (1 - surviving[-1] / 1.03)
        np.testing.assert_allclose(found[year][:, row], [(alive * each).sum(axis=0), paid.sum(axis=0)], rtol=1e-5)


def test_cohorts_ignore_the_years_after_their_last_age():
    ages, horizon = Ages(tuple(range(90, 116))), 30
    mortality = drawn(ages, years_needed(horizon, ages), paths=9)
    found = []
    for years in (years_needed(horizon, ages), horizon + 20):
        part = mortality.varied(slice(years), mortality.factor[:, :years])
        found.append([columns.copy() for _, columns in cohort_columns([part], years, horizon, Contract((0.03,)))])
    np.testing.assert_array_equal(*found)


def test_bounds():
    values = np.random.default_rng(0).lognormal(size=(5, 300)).astype(np.float32)
    values[4, 7] = np.nan
    weights, least, greatest = _weights(300, (0.8, 0.95))
    ordered = np.sort(values[:4].astype(float))
    expected = (ordered @ weights.T).clip(ordered[:, least], ordered[:, greatest]).T.reshape(2, 2, 4)
    found = quantile_bounds(values, [0.8, 0.95])
    np.testing.assert_allclose(found[..., :4], expected, rtol=1e-5)
    assert np.isnan(found[..., 4]).all()


@pytest.mark.parametrize("count", [50, 5000])
def test_ranks_put_the_paths_in_order_but_for_near_ties(count):
    score = np.random.default_rng(0).standard_normal(count, dtype=np.float32)
    score[:3] = 1e30, 40, -1e30
    assert sorted(ranks(score)) == list(range(count))
    np.testing.assert_allclose(np.sort(score)[ranks(score)], score, atol=0.002, rtol=0.005)


def stratified(error, strata, step):
    """Age × path errors, shifted to the quantiles of their ranks."""
    shift = 0
    for i, side in enumerate((-1, 1)):
        score, (below, above) = strata.weights[step, i] @ error, strata.quantiles[strata.row[step, i] :][:2]
        wanted = (below + strata.share[step, i] * (above - below))[ranks(score.astype(np.float32))]
        shift += strata.spread[step, i] * (wanted - score) * (0.5 + side * score).clip(0, 1)
    return error + shift


def test_the_normal_values_are_normal_and_independent():
    values = sampling._stream_normals(sampling.Sampling(99_999), (3,), (0,))
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01
    np.testing.assert_allclose(np.cov([*values[:, 1:], values[0, :-1]]), np.eye(4), atol=0.015)


def test_factors_are_the_sum_of_their_errors():
    outlook = mortflow.forecast(mortflow.simulate(prefectures=2, years=(2000, 2019)), horizon=3)
    errors, assumptions = Outlook.of(outlook, 40).errors("male", slice(None)), Assumptions()
    regional, exposed = draws._regional_factors(errors.sampling, "male", "B", errors.patterns.shape[-1], assumptions)
    of_gap, last = errors._gap_loadings(1, [0])[0], errors.fit_normals.of_region(1, "B", 2)
    for i, step in enumerate(errors.steps):
        level, trend = step.process.regional_shared(step.horizon)
        scales = [
            np.sqrt(level),
            *(np.sqrt(trend) * draws._turned(np.array(step.horizon), assumptions.errors)[:, None]),
        ]
        loadings = [errors.patterns[i] * scale[:, None] for scale in scales] + [errors.national_loadings[i]]
        loadings = np.hstack(
            [*loadings, *(of_gap * w for w in step.process.gap.weights(step.horizon, assumptions.gaps)[1])]
        )
        np.testing.assert_allclose((loadings**2).sum(axis=1), step.process.total_variance(step.horizon)[1], rtol=0.2)
        strata = strata_of(errors.rate[1, [i]], loadings[None], step.process, errors.horizons[[i]], 40)
        shock = np.outer(step.process.shock_share, errors.shocks[i] * exposed)
        error = loadings @ np.vstack([regional, errors.national_factors[i], *last]) + shock
        np.testing.assert_allclose(errors.factor(1, "B")[:, i], np.exp(stratified(error, strata, 0)), rtol=1e-5)


def test_the_values_of_a_place_in_a_stream_are_the_same_whichever_others_are_drawn():
    some = sampling.Sampling(9_999)
    values = some.blocks([2020, 0, 1, 2019], 3, 7)
    np.testing.assert_array_equal(some.blocks([2019, 2020], 3, 7), values[[3, 0]])
    np.testing.assert_allclose(np.cov(values.reshape(12, -1)), np.eye(12), atol=0.05)
