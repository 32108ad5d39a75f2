"""What each release promised still holds: its API, commands and configs, its numbers, and the folders that it left."""

import json
import re
import shutil
import sys
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
import yaml

import mortflow
from installs import install_release
from mortflow import config
from panels import ABRIDGED, grouped, labelled, panel, squares
from random_layouts import CUBE, lay_out
from studies import ROOT, Study, blocks, call

pytestmark = pytest.mark.workflow
TODAY = Path(sys.executable).parent


@dataclass(frozen=True)
class Correction:
    """Values that differ from those of the releases before `version`. Their paths, names and labels stay."""

    version: str
    files: str = "*"  # patterns, with spaces between
    names: str = "*"  # of variables or columns, likewise
    label: tuple[str, str] | None = None  # only along this label of a dimension, or in the rows that have it


# The one list of what may differ. docs/upgrading.md says why.
CORRECTIONS = [
    Correction("0.2.0", "*product-ratio*"),
    Correction("0.2.0", label=("model", "product-ratio")),
    Correction("0.3.0", "*coherent*"),
    Correction("0.3.0", label=("model", "coherent")),
    # Each model is tested against all others, the corrected ones too.
    Correction("0.3.0", "metrics/mcs.csv", "p_value in_set prefectures_surviving"),
    # Life tables and life expectancies. The backtest's errors keep the textbook rule, and so their values.
    Correction("0.3.0", "life_tables/* *life_table.nc tables/life_tables.xlsx"),
    Correction("0.3.0", "forecast/*life_expectancy.* cubes/life_expectancy/*"),
    Correction("0.3.0", "metrics/life_expectancy.csv", "ecp interval_score"),
    # One of the simulated regions is so small that 15% of its rates are real zeros.
    Correction("0.3.0", "rates?alone.nc", "log_rate attributes"),
    Correction("0.3.0", "ensemble?on?rates*.nc"),
    # Paths, and what is drawn from them.
    Correction("0.3.0", "*paths.nc"),
    Correction("0.3.0", names="underlying_* error_*"),
    Correction("0.3.0", names="lower upper ecp* cpd interval_score", label=("method", "paths")),
    Correction("0.3.0", "*totals.nc totals/* *deaths.csv deaths.nc"),
    # coherent, its estimates and its paths.
    Correction("0.4.0", "*coherent* estimates/* cubes/estimate* life_tables/complete_totals.nc"),
    Correction("0.4.0", label=("model", "coherent")),
    Correction("0.4.0", "*excess_deaths.*", "expected excess lower upper"),
    Correction("0.4.0", "indicators/life_* indicators/*_rate.* indicators/*_ratio.* indicators/own.nc *gradient.*"),
    Correction("0.4.0", "indicators/lifespan_disparity.*"),
    Correction("0.4.0", "indicators/direct.csv", "value lower upper note", label=("indicator", "standardised_rate")),
    Correction("0.4.0", "indicators/direct.csv", "value lower upper note", label=("indicator", "premature_rate")),
    Correction("0.4.0", "cubes/direct.nc", "standardised_rate* premature_rate*"),
    # The life tables of the first observed year.
    Correction("0.4.0", "life_tables/* cubes/observed_totals.nc", label=("year", 2010)),
]
# The columns and attributes that say what a value is about. No correction changes them.
LABELS = {
    *("model", "forecaster", "prefecture", "grouping", "sex", "year", "origin", "horizon", "age", "age_width"),
    *("method", "level", "loss", "seed", "source", "protocol"),
}
STAMPS = {"mortflow_version", "format_version", "history"}
WORKINGS = {"assumptions", "model_settings"}  # Before 0.4.0 the first was wrong, and the second has gained settings.


@dataclass(frozen=True, eq=False)
class Release:
    version: str
    commit: str
    config: dict
    least_files: int
    options: tuple[str, ...] = ()


FIRST = Release(
    "0.1.0",
    "b0cb9fa",
    {
        "name": "guard",
        "data": {"format": "simulated", "prefectures": 3, "years": [2004, 2019]},
        "models": ["twa-owa-ffm", "twa-mfts", "naive", "ensemble"],  # Its program has the others, in far less time.
        "forecasters": ["ets"],
        "backtest": {"test_years": 4, "validation_years": 4, "horizon": 2},
        "intervals": {"methods": ["split-sd", "split-quantile", "sequential", "sequential-constant", "adaptive"]},
        "forecast": {"horizon": 3},
        "batch": {"origins": "all", "horizons": "all"},
    },
    least_files=70,
)
SECOND = Release(
    "0.2.0",
    "18ecf7c",
    {
        "name": "guard",
        "data": {"path": "counts.csv", "groups": "groups.csv"},
        "models": ["coherent", "twa-owa-ffm"],
        "forecasters": ["rwd"],
        "backtest": {"test_years": 2, "validation_years": 3, "horizon": 2},
        "intervals": {"methods": ["paths", "split-sd"]},
        "paths": {"count": 50},
        "forecast": {"horizon": 2, "population": "projection.csv", "csv_methods": ["paths", "split-sd"]},
        "report": {"map": "map.geojson"},
        "batch": {"origins": "all", "horizons": "all"},
    },
    least_files=55,
    options=("--omit-from", "draw_figures", "draw_fits", "write_report"),  # these would double the time
)
THIRD = Release(
    "0.3.0",
    "87ae849",
    {
        "name": "guard",
        "data": {"path": "counts.csv", "groups": "groups.csv", "neighbours": "map.geojson", "covariates": "areas.csv"},
        "models": ["coherent"],
        "backtest": {"test_years": 2, "horizon": 2},
        "intervals": {"methods": ["paths"]},
        "paths": {"count": 50},
        "forecast": {"horizon": 3},
        "indicators": {"gradient": "poverty"},
        "batch": {"origins": "all", "horizons": "all"},
    },
    least_files=50,
    options=SECOND.options,
)
RELEASES = (FIRST, SECOND, THIRD)


def for_releases(*releases):
    """Run a test for these releases. The tests of one release share a worker, and so its study."""
    cases = [
        pytest.param(release, id=release.version, marks=pytest.mark.xdist_group(f"release {release.version}"))
        for release in releases
    ]
    return pytest.mark.parametrize("release", cases)


@pytest.fixture
def programs(release, tmp_path_factory):
    return installed(release, tmp_path_factory.getbasetemp())


@pytest.fixture
def studies(release, tmp_path_factory):
    return run_twice(release, tmp_path_factory.getbasetemp())


# Cached by hand: pytest keeps a fixture for one parameter at a time, and would run each study many times.
@cache
def installed(release, base):
    """The bin folder of the installed release."""
    folder = base / f"release-{release.version}"
    folder.mkdir(exist_ok=True)
    programs = install_release(folder, release.commit)
    assert call([programs / "mortflow", "--version"], programs).strip() == f"mortflow {release.version}"
    return programs


def write_inputs(folder):
    names = ["North", "South", "West"]
    counts = labelled(grouped(panel(names, years=(2010, 2019)), ABRIDGED))
    counts.to_csv(folder / "counts.csv", index=False)
    projection = counts.query("year >= 2018").eval("year = year + 2").drop(columns="deaths")
    projection.to_csv(folder / "projection.csv", index=False)
    (folder / "groups.csv").write_text("region,coast\nNorth,Inland\nSouth,Coast\nWest,Coast\n")
    (folder / "areas.csv").write_text("region,poverty\nNorth,1\nSouth,4\nWest,2\n")
    (folder / "map.geojson").write_text(squares(names))


@cache
def run_twice(release, base):
    """The results of the release, and those of today's code when it is run in the folder that the release left."""
    study = Study(base / f"guard-{release.version}", release.config)
    study.folder.mkdir(exist_ok=True)
    write_inputs(study.folder)
    command = ["run", "--configfile", study.write(), "--cores", "2", *release.options]
    call([installed(release, base) / "mortflow", *command], study.folder)
    old = shutil.copytree(study.out, study.folder / "old")
    call([TODAY / "mortflow", *command], study.folder)
    return old, study


def files_in(folder, pattern):
    found = sorted(path.relative_to(folder).as_posix() for path in folder.rglob(pattern) if path.is_file())
    assert found, f"{folder} has no {pattern}"
    return found


def matches(text, patterns):
    return any(fnmatchcase(text, pattern) for pattern in patterns.split())


def is_corrected(release, file, name, labels):
    """Which values of a variable or column may differ. `labels` is a cube's coordinates, or a table."""
    corrected = False
    for correction in CORRECTIONS:
        is_later = [*map(int, correction.version.split("."))] > [*map(int, release.version.split("."))]
        if not (is_later and matches(file, correction.files) and matches(name, correction.names)):
            continue
        if correction.label is None:
            return True
        dimension, label = correction.label
        if dimension in labels:
            corrected = corrected | (labels[dimension] == label)
    return corrected


def assert_values_kept(before, after, corrected, place):
    before, after = np.asarray(before), np.asarray(after)
    assert after.shape == before.shape, place
    corrected = np.broadcast_to(corrected, before.shape)
    if before.dtype.kind == "f":
        np.testing.assert_allclose(after[~corrected], before[~corrected], rtol=1e-5, atol=1e-12, err_msg=place)
        assert np.isfinite(after[np.isfinite(before)]).all(), f"{place} has lost values"
    else:
        kept = [pd.Series(values[~corrected]) for values in (after, before)]
        pd.testing.assert_series_equal(*kept, check_dtype=False, check_exact=True, obj=place)


def assert_cube_kept(release, file, old_folder, new_folder):
    old, new = (xr.load_dataset(folder / file) for folder in (old_folder, new_folder))
    keys = old.attrs.keys() - STAMPS - WORKINGS
    if is_corrected(release, file, "attributes", {}):
        keys &= LABELS  # its notes and cautions may change with its values
    for key in keys:
        assert new.attrs[key] == old.attrs[key], (file, key)
    for name in old.variables:
        assert new[name].dims == old[name].dims, (file, name)
        corrected = name in old.data_vars and is_corrected(release, file, name, old[name].coords)
        corrected = xr.DataArray(corrected).broadcast_like(old[name]).transpose(*old[name].dims)
        assert_values_kept(old[name], new[name], corrected, f"{file}: {name}")


@for_releases(*RELEASES)
def test_every_file_is_made_again(release, studies):
    old, study = studies
    files = [file for file in files_in(old, "[!.]*") if not matches(file, "logs/* benchmarks/* .*")]
    assert len(files) > release.least_files
    for file in files:
        assert (study.out / file).stat().st_mtime > (old / file).stat().st_mtime, file
    assert not study.planned(*release.options)


@for_releases(*RELEASES)
def test_cubes_keep_their_variables_and_numbers(release, studies):
    old, study = studies
    for file in files_in(old, "*.nc"):
        assert_cube_kept(release, file, old, study.out)


@for_releases(*RELEASES)
def test_tables_keep_their_columns_and_numbers(release, studies):
    old, study = studies
    for file in files_in(old, "*.csv"):
        before, after = pd.read_csv(old / file), pd.read_csv(study.out / file)
        assert list(after)[: before.shape[1]] == list(before), file
        for name in before:
            corrected = name not in LABELS and is_corrected(release, file, name, before)
            assert_values_kept(before[name], after[name], corrected, f"{file}: {name}")


@for_releases(*RELEASES)
def test_old_cubes_open_whole(studies):
    old, _ = studies
    for file in files_in(old, "*.nc"):
        stored = xr.load_dataset(old / file)
        opened = mortflow.open_cube(old / file)
        for name in stored.variables:
            assert opened[name].variable.equals(stored[name].variable), (file, name)


@for_releases(*RELEASES)
def test_a_program_gives_the_same_results(release, programs, tmp_path):
    program = ROOT / "tests/release/programs" / f"program_{release.version.replace('.', '_')}.py"
    for name, folder in (("old", programs), ("new", TODAY)):
        call([folder / "python", program, name], tmp_path)
    for file in files_in(tmp_path / "old", "*.nc"):
        assert_cube_kept(release, file, tmp_path / "old", tmp_path / "new")
    old, new = (json.loads((tmp_path / name / "api.json").read_text()) for name in ("old", "new"))
    assert set(old["names"]) <= set(new["names"])
    for name, arguments in old["arguments"].items():
        # These now default to None, which stands for the outlook's own, and so for the old values unless it has others.
        kept = [
            [key, kind, "None" if key in ("count", "seed") and "outlook" in str(arguments) else default]
            for key, kind, default in arguments
        ]
        assert [argument for argument in new["arguments"][name] if argument in kept] == kept, name


@for_releases(SECOND, THIRD)
def test_commands_keep_their_options(programs):
    def options(folder, *command):
        return set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", call([folder / "mortflow", *command, "--help"], folder)))

    commands = re.search(r"\{(.*?)\}", call([programs / "mortflow", "--help"], programs))[1].split(",")
    assert {"init", "run"} <= set(commands)
    for command in commands:
        assert options(programs, command) <= options(TODAY, command), command


@for_releases(SECOND, THIRD)
def test_configs_keep_their_keys_and_defaults(programs):
    source = programs.parents[1] / "release"
    old, new = (
        yaml.safe_load((source / "workflow/schemas/config.schema.yaml").read_text()),
        config.Study.model_json_schema(),
    )
    old_sections, new_sections = ({"Study": schema} | schema["$defs"] for schema in (old, new))
    for section, schema in old_sections.items():
        assert set(new_sections[section].get("required", [])) <= set(schema.get("required", [])), section
        for key, before in schema["properties"].items():
            after = new_sections[section]["properties"][key]
            if "$ref" not in before:  # a section may gain keys, and is compared in its own turn
                assert after.get("default") == before.get("default"), (section, key)


@for_releases(*RELEASES)
def test_the_configs_that_came_with_it_are_accepted(programs):
    source = programs.parents[1] / "release"
    texts = [path.read_text(encoding="utf-8") for path in source.glob("config/*.yaml")]
    texts += ["".join(blocks(page, "yaml")) for page in source.glob("docs/guide-*.md")]
    assert len(texts) >= 4
    for given in map(yaml.safe_load, texts):
        study = config.load_study(given)
        assert (study.name, list(study.models)) == (given["name"], given.get("models", list(study.models)))


@for_releases(FIRST)
def test_old_cubes_go_through_the_public_functions(studies):
    old, _ = studies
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
    xr.testing.assert_allclose(bounds.upper.drop_vars("open_group_growth"), outlook.upper.sel({"method": ["split-sd"]}))
    tables = mortflow.open_cube(old / "forecast/ensemble/builtin/life_table.nc")
    xr.testing.assert_allclose(mortflow.life_table(outlook.forecast), tables)
    assert mortflow.variance_shares(smoothed.log_rate).sum("term").values == pytest.approx(1)
    losses = mortflow.open_cube(old / "cubes/scores.nc").mafe.sel(forecaster="builtin", sex="male", horizon=1)
    assert mortflow.model_confidence_set(losses.dropna("model").mean("prefecture")).in_set.any()


@for_releases(SECOND)
def test_a_stored_forecast_still_gives_paths_totals_and_cohorts(studies):
    """These are corrected, so they need only be near what the release made of the same cubes."""
    old, _ = studies
    run = old / "forecast/coherent/builtin"
    smoothed, outlook = mortflow.open_cube(old / "cubes/smoothed.nc"), mortflow.open_cube(run / "rates.nc")
    population = mortflow.open_cube(old / "cubes/population.nc").exposure
    for name, cube, years in (
        ("paths", mortflow.simulate_paths(outlook, count=50), 1.5),
        ("complete_life_table", mortflow.complete_life_table(smoothed, outlook), 0.5),
        ("cohort_life_table", mortflow.cohort_life_table(smoothed, outlook, count=50), 2),
        ("totals", mortflow.totals(smoothed, outlook, population=population, count=50), 1.5),
    ):
        stored = mortflow.open_cube(run / f"{name}.nc")
        assert set(stored.data_vars) <= set(cube.data_vars), name
        now, then = (part.life_expectancy.sel(age=65, year=2021) for part in (cube, stored))
        if name == "paths":
            now, then = now.median("path"), then.median("path")
        assert abs(now - then).max(skipna=False) < years, name
    deaths = mortflow.forecast_deaths(outlook, population, count=50).deaths.sel(prefecture="all", sex="male", year=2021)
    stored = pd.read_csv(run / "deaths.csv").query("prefecture == 'all' and sex == 'male' and year == 2021")
    assert stored.deaths.iloc[0] == pytest.approx(deaths.item(), rel=0.01)


@for_releases(THIRD)
def test_a_stored_outlook_gives_its_values_and_bounds(studies):
    old, _ = studies
    published = mortflow.open_cube(old / "indicators/life_expectancy.nc")
    for file in ("estimates/rates.nc", "forecast/coherent/builtin/rates.nc"):
        summary = mortflow.summarise(mortflow.open_cube(old / file))
        for name in ("value", "underlying_lower", "underlying_upper"):
            np.testing.assert_allclose(summary[name], published[name].sel(year=summary.year), rtol=1e-5, err_msg=file)


@for_releases(SECOND, THIRD)
def test_the_workbook_keeps_its_sheets_and_columns(studies):
    old, study = studies
    file = "tables/life_tables.xlsx"
    before, after = (openpyxl.load_workbook(folder / file) for folder in (old, study.out))
    assert set(before.sheetnames) <= set(after.sheetnames) and len(before.sheetnames) > 2
    for name in set(before.sheetnames) - {"Notes"}:
        heading = next(before[name].values)
        assert next(after[name].values)[: len(heading)] == heading, name


@for_releases(SECOND, THIRD)
def test_the_figures_and_the_report_keep_their_paths(programs, studies, tmp_path):
    """The study is run without them, so this compares what each version would make."""
    _, study = studies
    shutil.copytree(study.folder, tmp_path, dirs_exist_ok=True)

    def outputs(folder):
        # By other triggers the data would be read again first, and nothing after that would be listed.
        options = ["--summary", "--rerun-triggers", "mtime", "--configfile", study.write()]
        text = call([folder / "mortflow", "run", *options], tmp_path)
        return set(re.findall(r"^results/guard/(figures/\S+|report\.html)\t", text, re.MULTILINE))

    before = outputs(programs)
    assert {"report.html", "figures/excess.png"} < before <= outputs(TODAY)


@for_releases(SECOND, THIRD)
def test_its_inputs_pass_the_check_and_its_results_are_not_stale(studies, tmp_path):
    old, study = studies
    assert "2010–2019" in call([TODAY / "mortflow", "check", study.folder / "counts.csv"], tmp_path)
    shutil.copytree(old, tmp_path / "results/guard")
    assert "Removed 0 stale files" in call([TODAY / "mortflow", "clean"], tmp_path)
    assert files_in(tmp_path / "results/guard", "[!.]*") == files_in(old, "[!.]*")


READS_RIGHTLY = """
import json, sys, warnings, xarray, mortflow
warnings.simplefilter("ignore")
wanted = xarray.load_dataset(sys.argv[1])
def is_right(paths):
    try:
        cube = mortflow.read_data(paths)
    except mortflow.InputError:
        return False
    return all(name in cube and cube[name].equals(wanted[name]) for name in ("deaths", "exposure"))
print(json.dumps([is_right(paths) for paths in json.loads(sys.argv[2])]))
"""


@for_releases(SECOND, THIRD)
def test_random_layouts_that_it_read_rightly_are_still_read(programs, tmp_path):
    layouts = []
    for seed in [*range(1000, 1040), 2187]:
        (folder := tmp_path / str(seed)).mkdir()
        layouts.append(list(map(str, lay_out(seed, folder))))
    CUBE.to_netcdf(tmp_path / "wanted.nc")
    before, now = (
        np.array(json.loads(call([folder / "python", "-c", READS_RIGHTLY, "wanted.nc", json.dumps(layouts)], tmp_path)))
        for folder in (programs, TODAY)
    )
    assert before.any() and now[before].all() and now.mean() > 0.6
