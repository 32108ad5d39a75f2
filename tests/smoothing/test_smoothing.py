import numpy as np
import pandas as pd
import pytest

from mortflow import DataWarning, InputError, read_data, simulate, smooth
from panels import count_of, panel, tidy


def test_the_simulator_is_seeded_and_realistic(simulated):
    assert simulated.identical(simulate(prefectures=6, years=(1985, 2020), seed=3))
    assert not simulated.deaths.equals(simulate(prefectures=6, years=(1985, 2020), seed=4).deaths)
    male = simulated.true_rate.sel(sex="male").mean("prefecture")
    curve = male.isel(year=0).values
    assert curve[0] > 10 * curve[10] and curve[22] > 3 * curve[10] and curve[90] > 20 * curve[50]
    assert (male.isel(year=-1) < male.isel(year=0)).all()
    residual = (simulated.deaths - (mean := simulated.true_rate * simulated.exposure)) / np.sqrt(mean)
    assert residual.std() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("method", ["spline", "poisson"])
def test_curves_rise_from_65(simulated, method):
    curves = smooth(simulated.isel(year=[0, -1]), method=method, max_age=100).log_rate
    assert curves.sel(age=slice(65, 95)).diff("age").min() > -1e-6


def test_poisson_is_closer_to_the_truth(simulated):
    data = simulated.isel(year=slice(None, None, 5))
    errors = {
        method: float(((smooth(data, method=method).log_rate - np.log(data.true_rate)).sel(age=slice(94)) ** 2).mean())
        for method in ("spline", "poisson")
    }
    assert errors["poisson"] < errors["spline"] / 2


def test_the_open_group_is_weighted_by_exposure(simulated):
    data = simulated.isel(year=[0])
    single, grouped = smooth(data, max_age=100), smooth(data, max_age=90).sel(age=90)
    tail = single.sel(age=slice(90, None))
    np.testing.assert_allclose(grouped.observed_rate, tail.deaths.sum("age") / tail.exposure.sum("age"))
    np.testing.assert_allclose(np.exp(grouped.log_rate), np.exp(tail.log_rate).weighted(tail.exposure).mean("age"))


def test_none_fills_zeros_for_the_model_but_not_for_scoring():
    cube = panel(ages=slice(60, 100))[["rate"]]
    cube.rate[0, 0, 0, 5] = 0
    with pytest.warns(DataWarning, match="1 zero or missing"):
        result = smooth(cube, method="none")
    assert result.log_rate[0, 0, 0, 5] == pytest.approx(np.log(cube.rate.values[0, 0, 0, [4, 6]]).mean())
    assert result.observed_rate[0, 0, 0, 5] == 0
    assert result.age[-1] == 95 and result.attrs["last_age"] == "95"


def test_auto_takes_poisson_with_counts_and_spline_with_rates_that_have_no_zeros():
    assert smooth(panel()).attrs["smoothing"] == "poisson"
    assert smooth(panel(ages=slice(50, 100))[["rate"]]).attrs["smoothing"] == "spline"
    with pytest.raises(InputError, match="needs exposures"):
        smooth(panel()[["rate"]], method="poisson")


@pytest.mark.parametrize("method", ["spline", "poisson"])
def test_awkward_cells_are_counted_and_leave_finite_curves(tmp_path, method):
    cube = panel()
    cube.deaths[0, 0, 0, 99:], cube.exposure[0, 0, 0, 99:] = 0, 0
    cube.deaths[1, 1, 1, 98], cube.exposure[1, 1, 1, 98] = 3, 2
    tidy(cube).to_csv(tmp_path / "data.csv")
    observed = read_data(tmp_path / "data.csv")
    assert (count_of(observed, "0/0"), count_of(observed, "above 1")) == (2, 1)
    assert count_of(observed, "zero deaths") == ((cube.deaths == 0) & (cube.exposure > 0)).sum() > 0
    assert np.isfinite(smooth(observed, method=method).log_rate).all()


def test_a_curve_with_almost_no_deaths():
    cube = panel()
    cube.exposure[1, 0, 1] /= cube.deaths[1, 0, 1].sum()
    cube.deaths[1, 0, 1] = cube.age == 85
    cube["rate"] = cube.deaths / cube.exposure
    with pytest.raises(InputError, match=r"South, female, 2001.*poisson"):
        smooth(cube, method="spline")
    result = smooth(cube, method="poisson")
    assert count_of(result, "under 20 deaths") == 1
    assert abs(result.log_rate[1, 0, 1] - result.log_rate[1, 0, 0]).max() < 2


@pytest.mark.parametrize(
    ("source", "data_format", "expected", "share"),
    [("jmd_national", "hmd", "jmd_national", 1), ("australia.csv", "table", "australia", 0.97)],
)
def test_the_spline_agrees_with_r(reference, source, data_format, expected, share):
    table = pd.read_csv(reference / f"expected/{expected}_smoothed.csv.gz").rename(columns={"region": "prefecture"})
    theirs = table.set_index(["prefecture", "sex", "year", "age"]).log_rate.to_xarray()
    observed = read_data(reference / "data" / source, format=data_format).sel(year=theirs.year)
    gap = abs(smooth(observed, method="spline", max_age=130).log_rate - theirs).sel(age=slice(95))
    assert gap.shape[:3] == theirs.shape[:3]
    assert (gap <= 0.01).all("age").mean() >= share


def test_poisson_keeps_child_deaths_in_every_state(australia):
    children = smooth(australia).sel(age=slice(1, 19))
    over = ["sex", "year", "age"]
    ratio = (np.exp(children.log_rate) * children.exposure).sum(over) / children.deaths.sum(over)
    assert (abs(ratio - 1) < 0.05).all()
