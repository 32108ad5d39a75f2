"""Any order or selection of regions, sexes and dimensions gives the same answer or an InputError.

A function joins with one line in CALLS, which passes each of its labelled arguments through `view`.
"""

import zlib
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.models import MODELS
from panels import ABRIDGED, grouped, panel

pytestmark = pytest.mark.slow

REGIONS = ["East", "North", "South", "West", "Yonder"]
OBSERVED = panel(REGIONS, years=(2000, 2019))
RECENT = OBSERVED.tail(year=8)


@cache
def smoothed():
    return mortflow.smooth(OBSERVED)


def short():
    return smoothed().tail(year=8)


def losses():
    return short().observed_rate.sel(sex="male", age=[60, 61, 62], drop=True).mean("year").rename(age="model")


def forecasts(view, model):
    return mortflow.forecast_rates(view(short()), model=model, forecaster="rwd", horizon=2, origins=[2019])


def own_model(past, horizon):
    return np.exp(past.log_rate.mean("year")).expand_dims(horizon=range(1, horizon + 1))


def backtest(view):
    return mortflow.backtest(view(short()), models=["naive", own_model], methods=["split-sd"], resamples=100)


@cache
def rates():
    return mortflow.forecast_rates(mortflow.smooth(grouped(OBSERVED, ABRIDGED)), model="coherent", horizon=2)


@cache
def abridged():
    return mortflow.smooth(grouped(OBSERVED, ABRIDGED))


@cache
def outlook():
    return mortflow.forecast(abridged(), horizon=2, count=40)


@cache
def estimates():
    return mortflow.estimate(abridged().tail(year=4), neighbours=PAIRS, count=40)


def regions_of(summary):
    return (
        summary.drop_vars("above_nation")  # The nation is the regions that were selected.
        .rename(area="prefecture")
        .reindex(sex=[s for s in summary.sex.values if s != "both"])
        .drop_sel(prefecture="all")
    )


def matched(view):
    weight = mortflow.forecast_weights(abridged(), outlook().forecast)
    return mortflow.match_national(view(outlook().forecast), view(outlook().forecast.mean("prefecture")), view(weight))


PAIRS = pd.DataFrame({"region": REGIONS[:-1], "neighbour": REGIONS[1:]})
GROUPS = pd.DataFrame({"side": ["a", "a", "b", "b", "b"]}, REGIONS)
# The answer for a region and sex does not depend on which others are there.
SEPARATE = {
    "smooth, spline": lambda view: mortflow.smooth(view(RECENT.tail(year=2)), method="spline"),
    "one_way_effects": lambda view: mortflow.one_way_effects(view(short().log_rate)),
    "interval_score": lambda view: mortflow.interval_score(view(RECENT.rate), 0, view(RECENT.deaths), 0.8),
    "read_data": lambda view: mortflow.read_data(view(RECENT[["deaths", "exposure"]]).to_dataframe()),
    "life_table": lambda view: mortflow.life_table(view(outlook().forecast)),
    "life_expectancy": lambda view: mortflow.life_expectancy(view(outlook().forecast)),
    "complete_life_table": lambda view: mortflow.complete_life_table(view(abridged()), view(outlook())),
    "complete_life_table, observed": lambda view: mortflow.complete_life_table(view(abridged().tail(year=2))),
    "cohort_life_table": lambda view: mortflow.cohort_life_table(view(abridged()), view(outlook())),
    "simulate_paths": lambda view: mortflow.simulate_paths(view(outlook())),
    "summarise, regions": lambda view: regions_of(mortflow.summarise(view(outlook()))),
    "annuity": lambda view: mortflow.annuity(view(outlook()), 90, count=20),
    "forecast_rates, a function": lambda view: forecasts(view, own_model),
}
CALLS = SEPARATE | {
    "smooth": lambda view: mortflow.smooth(view(RECENT.tail(year=2))),
    "smooth, age groups": lambda view: mortflow.smooth(view(grouped(RECENT.tail(year=2), ABRIDGED))),
    "two_way_effects": lambda view: mortflow.two_way_effects(view(short().log_rate)),
    "two_way_effects, medians": lambda view: mortflow.two_way_effects(
        view(short().log_rate), estimator="median-polish"
    ),
    "variance_shares": lambda view: mortflow.variance_shares(view(short().log_rate)),
    "interaction_test": lambda view: mortflow.interaction_test(view(smoothed().log_rate)),
    "model_confidence_set": lambda view: mortflow.model_confidence_set(view(losses())),
    "forecast": lambda view: mortflow.forecast(view(abridged()), horizon=2),
    "prediction_intervals": lambda view: mortflow.prediction_intervals(view(rates()), view(abridged())),
    "estimate": lambda view: mortflow.estimate(view(abridged().tail(year=8)), neighbours=PAIRS),
    "summarise, estimates": lambda view: mortflow.summarise(view(estimates())),
    "summarise": lambda view: mortflow.summarise(view(outlook())),
    "totals": lambda view: mortflow.totals(view(abridged()), view(outlook()), groups=GROUPS),
    "forecast_deaths": lambda view: mortflow.forecast_deaths(view(outlook()), view(outlook().population)).deaths,
    "forecast_weights": lambda view: mortflow.forecast_weights(view(abridged()), view(outlook().forecast)),
    "match_national": matched,
    "backtest": lambda view: backtest(view).by_prefecture,
    "backtest, mcs": lambda view: backtest(view).mcs.set_index(["sex", "loss", "horizon", "model"]).p_value.to_xarray(),
    **{f"forecast_rates, {model}": lambda view, model=model: forecasts(view, model) for model in MODELS},
}
SELECTIONS = {
    "all": {},
    "some regions": {"prefecture": ["East", "South", "West", "Yonder"]},
    "one sex": {"sex": ["male"]},
    "one of each, as scalars": {"prefecture": "North", "sex": "female"},
}


def select(cube, selection):
    return cube.sel({dim: labels for dim, labels in selection.items() if dim in cube.dims})


def shuffled(cube, rng):
    """The same values under the same labels, in another order of the dimensions and along each."""
    orders = {
        dim: rng.permutation(cube.sizes[dim]) for dim in ("prefecture", "year", "age", "origin") if dim in cube.dims
    }
    if "sex" in cube.dims:
        orders["sex"] = slice(None, None, -1)
    dims = list(cube.dims)
    return cube.isel(orders).transpose(*(dims[i] for i in rng.permutation(len(dims))))


def assert_same_by_label(found, expected):
    found, expected = (cube.squeeze(drop=True).reset_coords(drop=True) for cube in (found, expected))
    assert dict(found.sizes) == dict(expected.sizes)
    xr.testing.assert_allclose(found.reindex_like(expected), expected, rtol=2e-4, atol=1e-9, check_dim_order=False)


def answer(name, view):
    try:
        return CALLS[name](view)
    except mortflow.InputError:
        return None


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("name", CALLS)
def test_any_order_gives_the_same_answer(name, selection):
    rng, labels = np.random.default_rng(zlib.crc32(f"{name} {selection}".encode())), SELECTIONS[selection]
    as_lists = {dim: np.atleast_1d(own) for dim, own in labels.items()}
    expected = answer(name, lambda cube: select(cube, as_lists))
    found = answer(name, lambda cube: shuffled(select(cube, labels), rng))
    if selection == "all":
        assert found is not None, "the order alone is no reason to refuse"
    if expected is None:
        assert found is None
    elif found is not None:
        assert_same_by_label(found, expected)


@pytest.mark.parametrize("selection", [name for name in SELECTIONS if name != "all"])
@pytest.mark.parametrize("name", SEPARATE)
def test_a_selection_gives_its_part_of_the_whole_answer(name, selection):
    labels = {dim: np.atleast_1d(own) for dim, own in SELECTIONS[selection].items()}
    assert_same_by_label(CALLS[name](lambda cube: select(cube, labels)), select(CALLS[name](lambda cube: cube), labels))


def test_arguments_with_different_regions_are_paired_by_label():
    """With one argument left whole, a function of several answers for the regions that they share, or refuses."""
    labels, answered = SELECTIONS["some regions"], 0
    for name in CALLS:
        arguments = []
        expected = answer(name, lambda cube, seen=arguments: seen.append(cube) or select(cube, labels))
        for whole in range(len(arguments)) if len(arguments) > 1 else ():
            selections = ({} if position == whole else labels for position in range(len(arguments)))
            found = answer(name, lambda cube, own=selections: select(cube, next(own)))
            if found is not None:
                # An outlook has all that it needs, so it may answer for regions that the data lack.
                assert_same_by_label(select(found, labels) if name in SEPARATE else found, expected)
                answered += 1
    assert answered
