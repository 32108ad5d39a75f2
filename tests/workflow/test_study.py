"""One small run of the real graph, and what it leaves."""

import shutil

import numpy as np
import pytest
import xarray as xr

import mortflow
from mortflow.presentation import FIGURES
from panels import AWKWARD_NAMES
from studies import Study, assert_same_metrics, copy_of_the_workflow

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("study")]
MODELLING = {"fit_fanova", "fit_factors", "forecast_factors", "build_curves", "forecast_curves"}


def test_the_run_says_what_it_read_and_found(study):
    assert "years     1998–2019" in study.output
    assert "was the most accurate" in study.output
    assert f"The results are in {study.out}" in study.output
    assert "Glyph" not in "".join(path.read_text() for path in study.out.glob("logs/draw_*.log"))


def test_a_second_run_has_nothing_to_do(study):
    assert "Nothing to be done" in study.run()
    assert study.run("--", "ingest").count("years     1998–2019") == 1


def test_one_file_for_each_cell(study):
    assert len(list(study.out.glob("backtest/*/*/*/origin-*/h-*.nc"))) == 2 * 2 * (4 + 3)
    cell = xr.load_dataset(study.out / "backtest/ensemble/builtin/male/origin-2016/h-2.nc")
    assert cell.lower.dims == ("method", "level", "prefecture", "age")
    observed = xr.load_dataset(study.out / "cubes/smoothed.nc").observed_rate.sel(sex="male", year=2018)
    np.testing.assert_allclose(cell.mafe, abs(cell.forecast - observed).mean("age"))


def test_every_cube_explains_itself(study):
    for path in study.out.rglob("*.nc"):
        with xr.open_dataset(path) as cube:
            assert {"title", "protocol", "mortflow_version", "format_version"} <= cube.attrs.keys(), path
            assert "simulated" in cube.attrs["source"]
            for name, variable in cube.variables.items():
                assert "long_name" in variable.attrs, (path, name)
                assert "units" in variable.attrs or variable.dtype.kind in "OUT", (path, name)


def test_every_table_and_figure_names_its_source(study):
    for path in [*study.out.rglob("*.csv"), *study.out.glob("tables/*.[!x]*"), *study.out.glob("figures/*.png")]:
        content = path.read_bytes()
        assert b"simulated" in content or content.count(b"\n") == 1, path
    assert {path.stem for path in study.out.glob("figures/*.pdf")} == set(FIGURES) - {"excess", "residuals"}


def test_the_public_columns(study):
    point, interval = study.table("metrics/point.csv"), study.table("metrics/interval.csv")
    assert " ".join(point.columns).startswith("model forecaster sex horizon rmsfe rmsfe_by_year mafe")
    assert " ".join(interval.columns).startswith("model forecaster sex method level horizon ecp cpd interval_score")
    assert (len(point), len(interval)) == (8, 48)
    assert point.notna().all(axis=None) and interval.notna().all(axis=None)
    assert study.table("metrics/mcs.csv").groupby(["sex", "loss", "horizon"]).in_set.any().all()
    assert study.table("metrics/model_choice.csv").query("origin == 1999").fallback.all()
    assert study.table("forecast/ensemble/builtin/members.csv").weight.sum() == 1


def test_the_workflow_and_the_library_agree(study):
    smoothed = mortflow.smooth(mortflow.read_data(study.folder / study.config["data"]["path"]))
    forecasts = mortflow.forecast_rates(smoothed, model="twa-owa-ffm", horizon=5)
    with pytest.warns(mortflow.DataWarning):
        expected = mortflow.prediction_intervals(
            forecasts, smoothed, methods=["split-sd", "adaptive"], validation_years=4
        )
    cube = xr.load_dataset(study.out / "forecast/twa-owa-ffm/ets/rates.nc")
    xr.testing.assert_allclose(cube.drop_sel(method="sequential"), expected)
    table = study.table("forecast/twa-owa-ffm/ets/rates.csv")
    assert set(table.method) == {"adaptive"}
    np.testing.assert_allclose(table.upper, cube.upper[-1].transpose(..., "level").values.ravel(), rtol=1e-5)
    assert "split-sd to 2022" in study.output


def test_names_stay_text(study):
    assert study.table("forecast/life_expectancy.csv").prefecture.unique().tolist() == AWKWARD_NAMES
    markdown, latex = ((study.out / f"tables/prefectures.{kind}").read_text(encoding="utf-8") for kind in ("md", "tex"))
    assert r"| \_A&amp;B \$5 \| 50%\$ |" in markdown and "<img" not in markdown
    assert r"\_A\&B \$5 \textbar{} 50\%\$ &" in latex and "東京" in latex


def test_the_papers_table_marks_the_best(study):
    rows = [line.split(" | ") for line in (study.out / "tables/point.md").read_text(encoding="utf-8").splitlines()]
    mean = [row for row in rows if row[1:2] == ["Mean"]][-1]
    expected = study.table("metrics/point.csv").query("sex == 'female'").groupby("model", sort=False).mafe.mean()
    assert [float(cell.strip("*")) for cell in mean[2:4]] == pytest.approx(expected.tolist(), rel=5e-3)
    assert [cell.startswith("**") for cell in mean[2:4]] == (expected == expected.min()).tolist()


def test_batches_and_cores_change_no_number(study):
    other = study.but(name="other", batch={"origins": 3, "horizons": "all"})
    before = (study.out / "metrics/point.csv").stat().st_mtime_ns
    other.run("--", "results/other/metrics/mcs.csv", cores=1)
    assert (other.out / "backtest/ensemble/builtin/male/origin-2015-2017/h-1-2.nc").exists()
    assert_same_metrics(study, other, ("point", "interval", "mcs"))
    assert (study.out / "metrics/point.csv").stat().st_mtime_ns == before


def test_a_new_level_neither_smooths_nor_fits_again(study):
    planned = study.but(intervals=study.config["intervals"] | {"levels": [0.9]}).planned()
    assert "evaluate" in planned
    assert not planned & {"ingest", "smooth", *MODELLING}


def test_a_new_smoother_reruns_all_but_the_reading(study):
    planned = study.but(smoothing={"method": "spline"}).planned()
    assert {"smooth", "evaluate", *MODELLING} <= planned and "ingest" not in planned


def test_a_change_to_the_library_reruns_the_rules_that_run_it(study, tmp_path):
    copy_of_the_workflow(tmp_path)
    with (tmp_path / "workflow/mortflow/fanova/effects.py").open("a") as file:
        file.write("# changed\n")
    planned = Study(study.folder, study.config, tmp_path).planned()
    assert planned >= MODELLING and "smooth" not in planned


def test_snakemakes_own_report(study, tmp_path):
    study.run("--report", tmp_path / "report.zip")
    shutil.unpack_archive(tmp_path / "report.zip", tmp_path)
    page = next(tmp_path.glob("*/report.html")).read_text(encoding="utf-8")
    assert FIGURES["rainbow"].caption in page and "point.csv" in page
