"""What 0.1.0 promised still holds: its files, its numbers, its API, and the folders that it left."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from installs import install_release
from studies import ROOT, Study, call

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("release")]
COMMIT = "b0cb9fa"
CONFIG = {
    "name": "guard",
    "data": {"format": "simulated", "prefectures": 3, "years": [2004, 2019]},
    "models": [
        *("twa-owa-ffm", "twa-ffm", "twa-mfts", "median-polish-ffm", "naive"),
        *("lee-carter", "li-lee", "hyndman-ullah", "product-ratio", "ensemble"),
    ],
    "forecasters": ["ets"],
    "backtest": {"test_years": 4, "validation_years": 4, "horizon": 2},
    "intervals": {"methods": ["split-sd", "split-quantile", "sequential", "sequential-constant", "adaptive"]},
    "forecast": {"horizon": 3},
    "batch": {"origins": "all", "horizons": "all"},
}
CORRECTED = "product-ratio"  # see docs/upgrading.md
VERSIONS = {"mortflow_version", "format_version"}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    programs = install_release(tmp_path_factory.mktemp("release"), COMMIT)
    assert call([programs / "mortflow", "--version"], programs).strip() == "mortflow 0.1.0"
    return programs


@pytest.fixture(scope="module")
def studies(release, tmp_path_factory):
    """The results of 0.1.0, and those of today's code when it is run in the folder that 0.1.0 left."""
    study = Study(tmp_path_factory.mktemp("guard"), CONFIG)
    call([release / "mortflow", "run", "--configfile", study.write(), "--cores", "2"], study.folder)
    old = shutil.copytree(study.out, study.folder / "old")
    study.run()
    return old, study


def assert_cube_kept(old_path, new_path):
    old, new = (xr.load_dataset(path) for path in (old_path, new_path))
    if "model" in old.dims:
        old, new = (cube.drop_sel(model=CORRECTED, errors="ignore") for cube in (old, new))
    for key in old.attrs.keys() - VERSIONS:
        assert new.attrs[key] == old.attrs[key], (new_path, key)
    for name, variable in old.variables.items():
        assert new[name].dims == variable.dims, (new_path, name)
        if variable.dtype.kind == "f":
            np.testing.assert_allclose(new[name], variable, rtol=1e-5, atol=1e-12, err_msg=f"{new_path}: {name}")
        else:
            assert np.array_equal(new[name], variable), (new_path, name)


def test_every_file_is_made_again(studies):
    old, study = studies
    paths = [path.relative_to(old) for path in old.rglob("[!.]*") if path.is_file()]
    paths = [path for path in paths if path.parts[0] not in ("logs", "benchmarks")]
    assert len(paths) > 140
    for path in paths:
        assert (study.out / path).stat().st_mtime > (old / path).stat().st_mtime, path
    assert "Nothing to be done" in study.run()


def test_cubes_keep_their_variables_and_numbers(studies):
    old, study = studies
    for path in old.rglob("*.nc"):
        if CORRECTED not in str(path.relative_to(old)):
            assert_cube_kept(path, study.out / path.relative_to(old))


def test_tables_keep_their_columns_and_numbers(studies):
    old, study = studies
    for path in old.rglob("*.csv"):
        before, after = pd.read_csv(path), pd.read_csv(study.out / path.relative_to(old))
        if CORRECTED in str(path.relative_to(old)) or path.name == "mcs.csv":  # where each model meets all others
            before, after = before[:0], after[:0]
        elif "model" in before:
            before, after = (table[table.model != CORRECTED].reset_index(drop=True) for table in (before, after))
        pd.testing.assert_frame_equal(after.iloc[:, : before.shape[1]], before, rtol=1e-5, atol=1e-12, obj=str(path))


def test_old_cubes_go_through_the_public_functions(studies):
    old, _ = studies
    for path in old.rglob("*.nc"):
        assert set(mortflow.open_cube(path).variables) >= set(xr.load_dataset(path).variables), path
    smoothed, curves, outlook = (
        mortflow.open_cube(old / f"{name}.nc")
        for name in ("cubes/smoothed", "cubes/curves/ensemble/builtin", "forecast/ensemble/builtin/rates")
    )
    for observed in (
        mortflow.open_cube(old / "cubes/observed.nc"),
        mortflow.read_data(old / "cubes/observed.nc", format="netcdf"),
    ):
        xr.testing.assert_allclose(mortflow.smooth(observed), smoothed)
    xr.testing.assert_allclose(mortflow.forecast_rates(smoothed, horizon=3).forecast, curves.forecast)
    bounds = mortflow.prediction_intervals(curves, smoothed, methods=["split-sd"], validation_years=4)
    xr.testing.assert_allclose(bounds.upper, outlook.upper.sel({"method": ["split-sd"]}))
    tables = mortflow.open_cube(old / "forecast/ensemble/builtin/life_table.nc")
    xr.testing.assert_allclose(mortflow.life_table(outlook.forecast), tables)
    assert mortflow.variance_shares(smoothed.log_rate).sum("term").values == pytest.approx(1)
    losses = mortflow.open_cube(old / "cubes/scores.nc").mafe.sel(forecaster="builtin", sex="male", horizon=1)
    assert mortflow.model_confidence_set(losses.dropna("model").mean("prefecture")).in_set.any()


def test_a_program_gives_the_same_results(release, tmp_path):
    for name, python in (("old", release / "python"), ("new", sys.executable)):
        call([python, ROOT / "tests/released_program.py", name], tmp_path)
    for path in tmp_path.glob("old/*.nc"):
        assert_cube_kept(path, tmp_path / "new" / path.name)
    old, new = (json.loads((tmp_path / name / "api.json").read_text()) for name in ("old", "new"))
    assert set(old["names"]) <= set(new["names"])
    for name, arguments in old["arguments"].items():
        assert [argument for argument in new["arguments"][name] if argument in arguments] == arguments, name
