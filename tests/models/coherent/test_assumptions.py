"""The model as a value: each part has a switch, and a setting reaches every view of the fit."""

import dataclasses

import numpy as np
import pytest
import xarray as xr

import mortflow
from mortflow.core.cubes import write_cube
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.shock_sizes import shock_sizes
from mortflow.simulation.stored_process import stored_assumptions
from panels import ABRIDGED, grouped, thinned

pytestmark = pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
SWITCHES = [name for name, value, *_ in Assumptions().described() if value is True]
OF_A_TOWN = {"sparse_age_steadying", "small_study_steadying"}
OF_BOUNDS = {"future_shocks", "post_shock_widening"}


@pytest.fixture(scope="module")
def troubled():
    """A simulated country with high mortality, a giant region, a war, disasters, lost deaths and epidemics."""
    cube = mortflow.simulate(prefectures=6, years=(2004, 2019))
    region = xr.DataArray(np.arange(6), {"prefecture": cube.prefecture})
    rate = cube.true_rate * (1 + 3 * (cube.age < 70))
    rate = rate + 0.02 * ((cube.year == 2009) & (cube.sex == "male") & (abs(cube.age - 30) < 10))
    rate = rate * (1 + ((cube.year == 2014) & (region == 2))) * (1 + (cube.year == 2019) * (0.1 + 0.03 * region))
    rate = rate * (1 + 0.15 * (cube.year == 2011)) * (1 + 0.2 * ((cube.year == 2017) & (region == 1)))
    rate = rate * ~((cube.year == 2016) & (region == 5))
    counts = thinned(cube.assign(true_rate=rate.transpose(*cube.rate.dims)), [1e7, 1e6, 5e5, 3e5, 1e5, 2e4])
    return mortflow.smooth(grouped(counts, ABRIDGED))


@pytest.fixture(scope="module")
def town():
    return mortflow.smooth(grouped(thinned(mortflow.simulate(prefectures=1, years=(2008, 2019)), [5000]), ABRIDGED))


def results(smoothed, **assumptions):
    outlook = mortflow.forecast(smoothed, 20, assumptions=assumptions)
    past = mortflow.estimate(smoothed, assumptions=assumptions)
    return {"forecast": outlook.forecast, "bounds": outlook.underlying_upper, "estimates": past.rate}


@pytest.fixture(scope="module")
def usual(troubled, town):
    return {"troubled": results(troubled), "town": results(town)}


@pytest.mark.parametrize("switch", SWITCHES)
@pytest.mark.slow
def test_one_argument_switches_a_part_off(switch, usual, request):
    data = "town" if switch in OF_A_TOWN else "troubled"
    without = results(request.getfixturevalue(data), **{switch: False})
    moved = {name for name, values in without.items() if abs(np.log(values / usual[data][name])).max() > 1e-3}
    assert all(np.isfinite(values).all() for values in without.values())
    if switch in OF_BOUNDS:
        assert moved == {"bounds"} and (without["bounds"] <= usual[data]["bounds"] * 1.001).all()
    else:
        assert ("estimates" if switch in ("bias_correction", "heavy_tails") else "forecast") in moved


def test_the_model_runs_with_every_part_off(troubled):
    assert all(np.isfinite(values).all() for values in results(troubled, **dict.fromkeys(SWITCHES, False)).values())


def test_one_call_leaves_the_next_as_it_was(troubled, usual):
    changed = results(troubled, gaps={"step_sd": 0.05})
    assert not np.allclose(changed["estimates"], usual["troubled"]["estimates"], rtol=1e-3)
    xr.testing.assert_equal(results(troubled)["forecast"], usual["troubled"]["forecast"])


def test_the_shocks_half_life_reaches_the_forecast_the_estimates_and_the_shocks(troubled, usual):
    forecast = mortflow.forecast(troubled, 20, shock_half_life=5).forecast
    assert (forecast / usual["troubled"]["forecast"]).sel(year=2022, age=70).min() > 1.02
    assert not np.allclose(mortflow.estimate(troubled, shock_half_life=5).rate, usual["troubled"]["estimates"], 1e-4)
    sizes = [shock_sizes(troubled, Assumptions(shock_half_life=years)) for years in (1, 5)]
    assert not np.allclose(*sizes, atol=1e-4)


def test_each_assumption_has_its_meaning_and_its_origin():
    assumptions = Assumptions()
    values = dataclasses.asdict(assumptions).values()
    described = list(assumptions.described())
    assert len(described) == sum(len(value) if isinstance(value, dict) else 1 for value in values)
    assert all(meaning and origin for *_, meaning, origin in described)
    with pytest.raises(dataclasses.FrozenInstanceError):
        assumptions.gaps.sd = 1


def test_a_stored_outlook_draws_its_paths_under_its_own_assumptions(town, tmp_path):
    outlook = mortflow.forecast(town, 10, count=100, future_shocks=False, assumptions={"errors": {"turn": 0.1}})
    write_cube(outlook, tmp_path / "rates.nc", "Simulated")
    stored = mortflow.open_cube(tmp_path / "rates.nc")
    assert stored_assumptions(stored) == Assumptions.of({"future_shocks": False, "errors": {"turn": 0.1}})
    lower = mortflow.summarise(stored).underlying_lower
    xr.testing.assert_allclose(lower, mortflow.summarise(outlook).underlying_lower)
    assert lower.mean() > mortflow.summarise(mortflow.forecast(town, 10, count=100)).underlying_lower.mean()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"assumptions": {"recent_tend": False}}, "Nearest: recent_trend"),
        ({"assumptions": {"borrowing": "no"}}, "borrowing must be True or False"),
        ({"assumptions": {"gaps": {"sd": "wide"}}}, "gaps.sd must be a number"),
        ({"assumptions": {"gaps": {"knot_spacing": 0}}}, "above 0"),
        ({"assumptions": {"gaps": {"amplitudes": [1]}}}, "list of 2 numbers"),
        ({"assumptions": {"long_run": {"persistence": 1}}}, "below 1"),
        ({"assumptions": {"reference_fit": {"leading": 0.5}}}, "reference of your own"),
        ({"assumptions": 3}, "must be a mapping"),
        ({"catch_up": 4}, "catch_up"),
        ({"catch_up": 0.02, "reference": "none"}, "its reference is none"),
        ({"model": "naive", "catch_up": 0}, "steers only the model coherent"),
    ],
)
def test_wrong_assumptions_are_refused(town, keywords, message):
    with pytest.raises(mortflow.InputError, match=message):
        mortflow.forecast(town, 5, **keywords)
