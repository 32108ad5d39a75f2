"""A study of one simulated town. `python -m benchmarks.towns` has more of them."""

import warnings

import pandas as pd
import pytest
from benchmarks.towns import GRIDS, against_truth, town

import mortflow

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("people", [2_000, 10_000])
def test_a_town_gets_sound_numbers_with_honest_bounds(people, grid):
    towns = [(mortflow.smooth(cube), truth) for cube, truth in (town(people, GRIDS[grid], seed) for seed in range(5))]
    with warnings.catch_warnings(action="error", category=mortflow.DataWarning):
        past = pd.concat(against_truth(mortflow.estimate(cube, count=100), truth) for cube, truth in towns)
    assert past.error.abs().max() < 5 and past.held.mean() > 0.8
    smoothed, truth = towns[0]
    assert against_truth(mortflow.forecast(smoothed, 10, count=100), truth).error.abs().max() < 6


def test_the_forecast_of_a_towns_pensioners_has_their_level():
    ratios = []
    for seed in range(6):
        smoothed = mortflow.smooth(town(10_000, GRIDS["single ages"], seed)[0].sel(age=slice(60, None)))
        last = smoothed.tail(year=10).sum("year")
        ratios.append(float((mortflow.forecast(smoothed, 1).forecast * last.exposure).sum() / last.deaths.sum()))
    assert 0.88 < sum(ratios) / len(ratios) < 0.98  # Five years of improvement lie between them.


def test_a_year_without_young_deaths_keeps_sound_rates_among_the_young():
    cube, _ = town(60_000, GRIDS["groups"], 0)
    deaths = cube.deaths.where((cube.year != 2010) | (cube.age >= 30), 0)
    rates = mortflow.smooth(cube.assign(deaths=deaths, rate=deaths / cube.exposure)).log_rate.sel(year=2010)
    assert deaths.sel(year=2010).sum("age").min() > 200 and rates.min() > -11


def test_a_refusal_offers_one_town_no_neighbour():
    with pytest.raises(mortflow.InputError, match="poisson") as refusal:
        mortflow.smooth(town(2_000, GRIDS["groups"], 0)[0], method="spline")
    assert "neighbour" not in str(refusal.value) and "exclude" not in str(refusal.value)
