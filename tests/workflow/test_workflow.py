"""The workflow when things change or go wrong, and from other starting points."""

import os
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from browser import opened
from mortflow.core.counts import poisson_deviance
from panels import ABRIDGED, grouped, labelled, panel, thinned, tidy
from studies import POINT, ROOT, TINY, Study, call, copy_of_the_workflow

pytestmark = pytest.mark.workflow
TABLE = {"format": "table", "path": "data.csv"}


def write_data(folder, years=(2000, 2011), **selection):
    tidy(panel(years=years).sel(selection)).to_csv(folder / "data.csv", index=False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"models": ["lee-cartre"]}, "unknown model 'lee-cartre'"),
        ({"data": TABLE, "backtest": {"test_years": 10}}, "too few years: the data have 12"),
        ({"data": TABLE | {"columns": {"deaths": "Tote"}}}, "data.csv, row 1: there is no column 'Tote'"),
        ({"data": TABLE | {"path": "elsewhere.csv"}}, "'elsewhere.csv' does not exist"),
    ],
)
def test_a_refusal_is_one_plain_message(tmp_path, changes, message):
    write_data(tmp_path)
    study = Study(tmp_path, TINY | changes)
    output = study.run(status=1)
    assert output.count(message) == 1 and "Traceback" not in output
    assert not (study.out / "cubes/smoothed.nc").exists()


def test_the_demo_is_the_default_and_leaks_into_nothing(tmp_path):
    demo = call([sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--dry-run"], tmp_path)
    assert demo.count("rule evaluate:") == 9 * 2 * 15
    own = Study(tmp_path, {"name": "own", "data": {"format": "simulated"}}).run("--dry-run", "--", "metrics")
    assert own.count("rule evaluate:") == 660 and "ensemble" not in own


def test_an_older_file_in_place_of_the_data_is_noticed(tmp_path):
    """The new file has other years and one sex, so the graph changes too."""
    study = Study(tmp_path, TINY | {"data": TABLE, "backtest": TINY["backtest"] | {"test_years": 1}})
    write_data(tmp_path)
    study.run("--", POINT)
    write_data(tmp_path, (2000, 2012), sex=["male"])
    os.utime(tmp_path / "data.csv", (1e9, 1e9))
    study.run("--", POINT)
    scores = xr.load_dataset(study.out / "cubes/scores.nc")
    assert (scores.origin.values.tolist(), scores.sex.values.tolist()) == ([2011], ["male"])


def test_as_a_module_whose_data_another_rule_makes(tmp_path):
    write_data(tmp_path)
    (tmp_path / "Snakefile").write_text(f"""
import mortflow

module forecasts:
    snakefile: mortflow.snakefile()
    config: {TINY | {"data": TABLE | {"path": "made.csv"}}}

rule publish:
    input: "{POINT}"
    output: "published.csv"
    shell: "cp {{input}} {{output}}"

use rule * from forecasts as mortflow_*

rule prepare:
    output: "made.csv"
    shell: "cp data.csv {{output}}"
""")
    command = [sys.executable, "-m", "snakemake", "--cores", "2"]
    call(command, tmp_path)
    assert pd.read_csv(tmp_path / "published.csv").mafe.between(1e-5, 0.05).tolist() == [True, True]
    assert "Nothing to be done" in call(command, tmp_path)
    assert not (tmp_path / "results/tiny/report.html").exists()


def test_interval_metrics_against_an_independent_implementation(reference, tmp_path):
    expected = pd.read_csv(reference / "expected/japan_interval_strict.csv")
    config = {
        "name": "japan",
        "data": {"format": "netcdf", "path": str(reference / "data/japan_smoothed.nc")},
        "smoothing": {"method": "none"},
        "models": ["twa-owa-ffm"],
        "forecasters": ["rwd"],
        "intervals": {"methods": expected.method.unique().tolist(), "levels": [0.95]},
    }
    study = Study(tmp_path, config)
    study.run("--profile", ROOT / "workflow/profiles/batched", "--", "results/japan/metrics/point.csv")
    assert len(list(study.out.glob("backtest/**/*.nc"))) == 2
    point = pd.read_csv(reference / "expected/japan_point_strict.csv").query("model == 'twa-owa-ffm'")
    for name, table in (("interval", expected), ("point", point)):
        keys = [key for key in ("sex", "method", "horizon") if key in table]
        ours, theirs = (
            t[table.columns].set_index(keys).sort_index() for t in (study.table(f"metrics/{name}.csv"), table)
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-3, atol=0)
    factors = xr.load_dataset(study.out / "cubes/factors/twa-owa-ffm.nc")
    assert (factors.factor_count.sel(origin=slice(2010, None)) == 1).all()


def test_ten_years_of_small_areas_in_groups_need_only_a_name_and_data(tmp_path):
    cube = grouped(thinned(mortflow.simulate(prefectures=4, years=(2010, 2019)), [400, 5e4, 1e5, 1e6]), ABRIDGED)
    cube.deaths[1, :, :2] = 0
    labelled(cube).to_csv(tmp_path / "data.csv", index=False)
    study = Study(tmp_path, {"name": "short", "data": {"path": "data.csv"}})
    output = study.run("--profile", ROOT / "workflow/profiles/batched")
    assert "backtest.test_years 3" in output and "Warning" not in output
    rates = xr.load_dataset(study.out / "forecast/twa-owa-ffm/ets/rates.nc")
    assert rates.year.values.tolist() == [2020, 2021, 2022] and np.isfinite(rates.upper).all()
    for name in ("life_tables/complete", "forecast/twa-ffm/arima/complete_life_table"):
        assert xr.load_dataset(study.out / f"{name}.nc").life_expectancy.notnull().sum("age").min() == 111
    for path in study.out.rglob("*.nc"):
        with xr.open_dataset(path) as stored:
            assert stored.sizes.get("age") != 19 or stored.coords["age_width"][1] == 4, path
    counts = study.table("metrics/counts.csv")
    assert " ".join(counts.columns[:5]) == "model forecaster sex horizon deviance" and len(counts) == 6 * 2 * 3
    cell = xr.load_dataset(study.out / "backtest/twa-ffm/ets/male/origin-2016-2018/h-1-3.nc").isel(cell=2)
    truth = cube.sel(sex="male", year=2019)
    deviance = poisson_deviance(truth.deaths.values, cell.forecast.values * truth.exposure.values).mean()
    row = counts.query("model == 'twa-ffm' and forecaster == 'ets' and sex == 'male' and horizon == 3")
    assert row.deviance.item() == pytest.approx(deviance, rel=1e-5)
    with opened(study.out / "report.html") as page:
        assert "people but no deaths in 2010–2011" in page.inner_text("#cautions")
        assert "Deviance" in page.inner_text("#leaderboard")


def test_a_model_of_ones_own_can_use_pyarrow(tmp_path):
    checkout = copy_of_the_workflow(tmp_path / "checkout")
    models = checkout / "workflow/mortflow/models"
    (models / "stored.py").write_text("""
import pandas as pd

from mortflow.models.baselines.naive import naive


def stored(smoothed, origins, horizon):
    pd.DataFrame({"origin": origins}).to_parquet("origins.parquet", engine="pyarrow")
    return naive(smoothed, origins, horizon)
""")
    with (models / "__init__.py").open("a") as file:
        file.write('MODELS["stored"] = DirectModel("models.stored:stored")\n')
    study = Study(tmp_path, TINY | {"models": ["stored"]}, checkout)
    study.run("--", "results/tiny/cubes/curves/stored/builtin.nc")
    assert pd.read_parquet(tmp_path / "origins.parquet").origin.max() == 2011
