"""Data of both sexes together go wherever data by sex go, as `both` and nothing else."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.models import MODELS
from panels import ABRIDGED, grouped, labelled, panel, together
from studies import Study

BY_SEX = panel(["East", "North", "West"], years=(2008, 2019))
GROUPS = pd.DataFrame({"side": ["x", "x", "y"]}, BY_SEX.prefecture.values)


@pytest.fixture(scope="module")
def both():
    return mortflow.smooth(together(BY_SEX))


@pytest.fixture(scope="module")
def ahead(both):
    return mortflow.forecast(both, 5, groups=GROUPS, count=200)


def expectancies(cube, horizon):
    """The life expectancy at birth of both sexes in the last observed year and the forecast years."""
    smoothed = mortflow.smooth(cube)
    outlooks = mortflow.estimate(smoothed, count=200).isel(year=[-1]), mortflow.forecast(smoothed, horizon, count=200)
    found = [mortflow.summarise(own, "life_expectancy").sel(sex="both", age=0, level=0.8) for own in outlooks]
    return xr.concat([own.reset_coords(drop=True) for own in found], "year")


def assert_close_to_the_study_by_sex(cube, horizon):
    found, wanted = expectancies(together(cube), horizon), expectancies(cube, horizon)
    np.testing.assert_allclose(found.value, wanted.value, atol=0.15)
    widths = ((own.underlying_upper - own.underlying_lower).mean("area") for own in (found, wanted))
    np.testing.assert_allclose(*widths, rtol=0.25)


@pytest.mark.slow
def test_life_expectancy_is_that_of_the_study_by_sex():
    assert_close_to_the_study_by_sex(grouped(BY_SEX, ABRIDGED), 3)


def test_life_expectancy_in_sweden(reference):
    sweden = mortflow.read_data(reference / "data/sweden.csv.gz", years=[1995, 2019])
    assert_close_to_the_study_by_sex(grouped(sweden, ABRIDGED), 30)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_forecasts_both(both, model):
    forecasts = mortflow.forecast_rates(both, model=model, forecaster="rwd", horizon=1, origins=[2018]).forecast
    assert forecasts.sex.values.tolist() == ["both"]
    last = both.sel(year=2019, drop=True)
    assert float((forecasts * last.exposure).sum() / last.deaths.sum()) == pytest.approx(1, abs=0.05)


def test_every_result_holds_both_once(both, ahead):
    results = [
        mortflow.summarise(ahead, "standardised_rate").value,
        mortflow.totals(both, ahead, groups=GROUPS, count=20).rate,
        mortflow.forecast_deaths(ahead, ahead.population, count=20).upper,
        mortflow.simulate_paths(ahead, count=20).life_expectancy,
        mortflow.annuity(ahead, age=65, interest=0.02, count=20).to_dataarray(),
    ]
    for result in results:
        assert result.sex.values.tolist() == ["both"] and result.notnull().all()
    assert not {"men", "men's", "women"} & set(ahead.attrs["assumptions"].split())


def test_deaths_of_both_take_a_population_by_sex(ahead):
    by_sex = xr.concat([share * ahead.population for share in (0.4, 0.6)], "sex").assign_coords(sex=["female", "male"])
    found = mortflow.forecast_deaths(ahead, by_sex, count=20).deaths[:3]
    np.testing.assert_allclose(found, (ahead.forecast * ahead.population).sum("age"), rtol=1e-5)


@pytest.mark.workflow
def test_a_study_of_both_with_a_projection_by_sex_in_steps(tmp_path):
    cube = grouped(BY_SEX.isel(prefecture=[0, 1]), ABRIDGED)
    labelled(together(cube)).to_csv(tmp_path / "counts.csv", index=False)
    last = labelled(cube.sel(year=[2019]), ["exposure"]).rename(columns={"exposure": "population"})
    pd.concat([last.assign(year=year) for year in (2020, 2025)]).to_csv(tmp_path / "projection.csv", index=False)
    config = {
        "name": "both",
        "data": {"path": "counts.csv"},
        "models": ["coherent"],
        "backtest": {"test_years": 1, "validation_years": 3, "horizon": 1},
        "intervals": {"methods": ["paths"], "levels": [0.9]},
        "paths": {"count": 20},
        "forecast": {"horizon": 2, "population": "projection.csv"},
    }
    study, deaths = Study(tmp_path, config), "forecast/coherent/builtin/deaths.csv"
    output = study.run("--", f"results/both/{deaths}", "results/both/report.html")
    assert "interpolated linearly" in output
    assert (study.out / "backtest/coherent/builtin/both/origin-2018/h-1.nc").exists()
    for path in (deaths, "metrics/point.csv", "indicators/life_expectancy.csv"):
        table = study.table(path)
        assert set(table.sex) == {"both"} and not table.duplicated().any()
    found = study.table(deaths).query("prefecture == 'all' and year == 2021").deaths.item()
    assert found == pytest.approx(float(cube.deaths.sel(year=2019).sum()), rel=0.1)
    page = (study.out / "report.html").read_text(encoding="utf-8")
    assert "Life expectancy of both sexes" in page and "female" not in page.lower()
