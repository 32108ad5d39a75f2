"""`mortflow forecast` on an office's files, then extended by hand: its report, workbook, totals and manifest."""

import json
import re
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
import yaml

import mortflow
from browser import opened, settle, traces
from mortflow.config import load_study
from mortflow.indicators import INDICATORS
from mortflow.presentation import indicator_sheets, workbook
from mortflow.presentation.results import Results
from mortflow.runtime.inventory import Plan, study_files
from panels import ABRIDGED, grouped, labelled, panel, squares
from studies import ROOT, TINY, Study, call, copy_of_the_workflow, guide

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("office")]
MORTFLOW = Path(sys.executable).with_name("mortflow")
NAMES = ["007", "=1+1", "Þingeyjarsveit", "Śląskie"]
RUN = "forecast/coherent/builtin"


def write_inputs(folder):
    cube = grouped(panel(NAMES, years=(2008, 2019)), ABRIDGED)
    table = labelled(cube).rename(columns={"region": "County", "exposure": "population"})
    table.drop(columns="population").to_csv(folder / "deaths.csv", index=False)
    table.drop(columns="deaths").to_csv(folder / "population.csv", index=False)
    (folder / "counties.geojson").write_text(squares(["SLASKIE", "þingeyjarsveit", "=1+1", "Elsewhere"]))
    (folder / "groups.csv").write_text("region,coast\nŚląskie,East\nÞingeyjarsveit,West\n=1+1,West\n007,East\n")
    last = table.query("year == 2019").drop(columns="year")
    ahead = last.merge(xr.DataArray(range(2020, 2050), name="year").to_dataframe(), how="cross")
    ahead.drop(columns="deaths").to_csv(folder / "projection.csv", index=False)
    nation = ahead.groupby(["sex", "year", "age"], sort=False)[["deaths", "population"]].sum()
    ((nation.deaths + 1) / nation.population).rename("rate").to_csv(folder / "official.csv")


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """The guide's commands, with its config in place of the one that the first command writes."""
    folder = tmp_path_factory.mktemp("office")
    write_inputs(folder)
    (first, *rest), config = guide("office")
    study = Study(folder, yaml.safe_load(config))
    study.checked, study.output = call(first, folder), call(rest[0], folder)
    study.first_files = [path.relative_to(study.out).as_posix() for path in study.out.glob("[!.]*/**/*.*")]
    study.contents = (study.out / "README.md").read_text()
    study.still_planned = call([MORTFLOW, "run", "--dry-run"], folder)
    study.written = (folder / "config.yaml").read_text()
    study.config["batch"] |= {"regions": 2}  # So the tests below also show that blocks change no number.
    (folder / "config.yaml").write_text(yaml.safe_dump(study.config))
    study.later = "".join(call(command, folder) for command in rest[1:])
    return study


@pytest.fixture(scope="module")
def page(office):
    with opened(office.out / "report.html") as page:
        yield page


def test_one_command_says_little_and_hides_no_caution(office):
    assert "years     2008–2019" in office.checked
    assert len(office.output.splitlines()) <= 80 and "Start with results/deaths/report.html" in office.output
    assert "no outline for 007, and no data for Elsewhere" in office.output
    assert "rule smooth" in min(office.folder.glob(".snakemake/log/*")).read_text()
    assert load_study(yaml.safe_load(office.written)).runs == [("coherent", "builtin"), ("naive", "builtin")]


def test_the_report_command_makes_only_what_the_page_needs_and_a_run_repeats_only_the_page(office):
    spared = r"figures/|xlsx|paths|cohort|rates\.csv|direct\.csv|_rate\.csv|^forecast/naive|^variants"
    assert "metrics/point.csv" in office.first_files
    assert not [file for file in office.first_files if re.search(spared, file)]
    planned = set(re.findall(r"^ +log: results/deaths/(\S+)", office.still_planned, re.MULTILINE))
    assert len(planned) > 10 and planned & set(office.first_files) == {"logs/write_report.log"}


def test_the_folders_readme_names_the_files_that_are_there(office):
    texts = office.contents, (office.out / "README.md").read_text()
    first, later = (re.findall(r"^\| `(.*?)`", text, re.MULTILINE) for text in texts)
    assert set(first) - set(office.first_files) == {"report.html", "manifest.json"}
    assert "tables/life_tables.xlsx" in set(later) - set(first) and all((office.out / name).exists() for name in later)


def test_an_edited_config_is_never_overwritten(office, tmp_path):
    for text in ("name: mine\n", office.written.replace("horizon: 30", "horizon: 20")):
        (tmp_path / "config.yaml").write_text(text)
        assert "left as it is" in call([MORTFLOW, "forecast", office.folder / "deaths.csv"], tmp_path, status=1)
        assert (tmp_path / "config.yaml").read_text() == text


def test_totals_meet_the_national_projection(office):
    totals = xr.load_dataset(office.out / RUN / "totals.nc")
    assert totals.group.values.tolist() == ["all", "East", "West"]
    official = mortflow.read_data(office.folder / "official.csv").rate.squeeze("prefecture")
    np.testing.assert_allclose(totals.rate.sel(group="all", sex=official.sex, year=official.year), official, 1e-6)
    deaths = office.table(f"{RUN}/deaths.csv").query("year == 2030 and sex == 'male' and level == 0.8")
    assert deaths.prefecture.tolist() == ["007", "'=1+1", *NAMES[2:], "all", "East", "West"]
    assert deaths.deaths.iloc[4] == pytest.approx(deaths.deaths[:4].sum())


def test_the_workbook(office):
    book = openpyxl.load_workbook(office.out / "tables/life_tables.xlsx")
    assert "forecast.national" in str([*book["Notes"].values])
    sheet = book["Table 2019"]
    heading, *rows = sheet.values
    assert heading[5:] == ("mx", "qx", "lx", "dx", "Lx", "Tx", "ex", "Kind") and sheet.freeze_panes
    assert {cell.data_type for cell in sheet["B"]} == {"s"} and {*NAMES, "all"} < {row[1] for row in rows}
    own = np.array([row[5:12] for row in rows if row[1:3] == ("007", "male")])
    complete = xr.load_dataset(office.out / "life_tables/complete.nc").sel(prefecture="007", sex="male", year=2019)
    np.testing.assert_allclose(own[:, 6], complete.life_expectancy, 1e-6)
    np.testing.assert_allclose(own[:, 4][::-1].cumsum()[::-1], own[:, 5], 1e-5)


@pytest.fixture(scope="module")
def sheets(office):
    path = office.out / "tables/life_tables.xlsx"
    return pd.read_excel(path, sheet_name=None, engine="openpyxl", dtype={"Name": str})


def test_the_workbook_gives_the_estimates_and_the_kind_of_every_number(office, sheets):
    kinds = {name: set(sheet.Kind) for name, sheet in sheets.items() if name != "Notes"}
    assert {"direct", "forecast"} <= kinds["Life expectancy"] and "estimate" not in kinds["Life expectancy"]
    assert kinds["Table 2019"] == {"smoothed"} and kinds["Table 2049"] == {"forecast"}
    assert kinds["Estimates"] == kinds["Latest estimates"] == {"estimate"}
    assert set(sheets["Latest estimates"].Year) == {2019} and set(sheets["Estimates"].Year) == {*range(2008, 2020)}
    cube = xr.load_dataset(office.out / "indicators/life_expectancy.nc").sel(level=0.95)
    rows = sheets["Estimates"].query("Name != 'all'")
    own = cube.to_dataframe(["area", "sex", "year", "age"]).loc[pd.MultiIndex.from_frame(rows.iloc[:, 1:5])]
    columns = ["Life expectancy", "95% lower", workbook.ABOVE]
    np.testing.assert_allclose(rows[columns], own[["value", "underlying_lower", "above_nation"]], 1e-6)
    assert (rows["Against nation"] == "above").tolist() == (own.above_nation > 0.9751).tolist()


def at_rows(cube, rows, **dims):
    """A cube's values at the labels of a sheet's rows."""
    dims = {"area": "Name", "sex": "Sex"} | dims
    return cube.sel({dim: xr.DataArray(rows[column].tolist(), dims="row") for dim, column in dims.items()})


def test_the_workbook_has_each_indicator_with_its_method(office, sheets):
    notes = dict(sheets["Notes"].values.tolist())
    for name in list(INDICATORS)[1:]:
        rows = sheets[title := name.replace("_", " ").capitalize()]
        own = at_rows(xr.load_dataset(office.out / f"indicators/{name}.nc").sel(level=0.95), rows, year="Year")
        np.testing.assert_allclose(rows.iloc[:, 4:7].T, [own.value, own.underlying_lower, own.underlying_upper], 1e-6)
        assert len(rows) == 7 * 3 * 42 and rows.Kind.tolist() == own.basis_of_year.values.tolist() and notes[title]
    assert "European Standard Population" in notes["Premature rate"]
    excess, rows = xr.load_dataset(office.out / "cubes/excess_deaths.nc").sel(level=0.95), sheets["Excess deaths"]
    own = at_rows(excess, rows, year="Year")
    np.testing.assert_allclose(
        rows.iloc[:, 4:9].T, [own.observed, own.expected, own.excess, own.lower, own.upper], 1e-6
    )
    assert excess.baseline in notes["Excess deaths"]
    rows = sheets["Gap by age"].query("Difference == 'gap to nation'")
    life = xr.load_dataset(office.out / "indicators/life_expectancy.nc").value.sel(age=0, year=2019)
    gap = at_rows(life - life.sel(area="all", drop=True), rows)
    assert len(rows) == 6 * 3
    np.testing.assert_allclose(rows.loc[:, "0":"85+"].sum(axis=1), gap, atol=1e-4)


def test_a_direct_figure_has_one_value_in_every_file(office, sheets, page):
    cube = xr.load_dataset(office.out / "cubes/direct.nc").sel(level=0.95)
    cube = cube.assign_coords(period=10_000 * cube.first_year + cube.last_year)
    rows = sheets["Direct figures"].assign(period=lambda own: 10_000 * own["First year"] + own["Last year"])
    own = at_rows(cube, rows, period="period")
    assert len(rows) == cube.is_partial.size
    np.testing.assert_allclose(rows["Life expectancy at 65 (years)"], own.life_expectancy.sel(age=65))
    np.testing.assert_allclose(rows["Age-standardised death rate, 95% upper"], own.standardised_rate_upper)
    rows = sheets["Life expectancy"].query("Basis == 'observed'").assign(period=lambda own: 10_001 * own.Year)
    own = at_rows(cube.life_expectancy, rows, period="period", age="Age")
    np.testing.assert_allclose(rows["Life expectancy"].where(rows.Kind == "direct"), own)
    page.select_option("#prefecture", label="West")
    settle(page)
    rows = rows.query("Name == 'West' and Sex == 'female' and Age == 0")
    np.testing.assert_allclose(traces(page, "life")["direct"], rows["Life expectancy"], atol=0.006)


def test_a_large_workbook_is_cut_and_says_so(office, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_LIFE_ROWS", 4 * 2 * 2 * 5)
    monkeypatch.setattr(workbook, "MOST_TABLE_ROWS", 2 * 3 * 111)
    monkeypatch.setattr(indicator_sheets, "MOST_ROWS", 7 * 3 * 4)
    files = {
        "direct": "cubes/direct",
        "excess": "cubes/excess_deaths",
        "gap": "indicators/life_expectancy_gap",
        "observed": "cubes/observed",
        "improvement": "cubes/improvement/coherent/builtin",
        "variants": "cubes/variants",
        "smoothed": "cubes/smoothed",
        "life_table": "life_tables/observed",
        "complete": "life_tables/complete",
        "life_expectancy": f"{RUN}/life_expectancy",
        "complete_forecast": f"{RUN}/complete_life_table",
    }
    files = {key: office.out / f"{name}.nc" for key, name in files.items()}
    results = Results(
        load_study(office.config),
        files
        | {
            "indicators": [office.out / f"indicators/{name}.nc" for name in INDICATORS],
            "totals": [office.out / RUN / "totals.nc"],
            "complete_totals": [office.out / "life_tables/complete_totals.nc"],
        },
    )
    workbook.write_workbook(results, tmp_path / "cut.xlsx")
    cut, whole = (openpyxl.load_workbook(p) for p in (tmp_path / "cut.xlsx", office.out / "tables/life_tables.xlsx"))
    notes = str([*cut["Notes"].values])
    assert "5 of the 42 years" in notes and "first 1 of the 4 counties" in notes and "first 1 of the 3 groups" in notes
    assert "2 of the 12 observed years" in notes and {row[3] for row in cut["Estimates"].values} == {"Year", 2008, 2019}
    assert "4 of the 42 years; indicators/premature_rate.csv" in notes and "22 periods; indicators/direct.csv" in notes
    assert {row[3] for row in cut["Premature rate"].values} == {"Year", 2018, 2019, 2029, 2049}
    assert {row[3:5] for row in cut["Direct figures"].values if row[4] == 2019} == {(2019, 2019), (2017, 2019)}
    named = set(re.findall(r"[\w/]+/\w+\.(?:nc|csv)", notes))
    assert f"{RUN}/complete_life_table.nc" in named and all((office.out / name).exists() for name in named)
    assert "the first" not in str([*whole["Notes"].values])
    assert {row[3] for row in cut["Life expectancy"].values} == {"Year", 2019, 2027, 2034, 2041, 2049}
    assert {row[1] for row in cut["Table 2049"].values} == {"Name", "all", NAMES[0]}
    assert {*cut["Life expectancy"].values} < {*whole["Life expectancy"].values}
    for module, limit, most in ((workbook, "LIFE_AREAS", 3), (workbook, "AREAS", 1), (indicator_sheets, "AREAS", 1)):
        monkeypatch.setattr(module, f"MOST_{limit}", most)
    workbook.write_workbook(results, tmp_path / "cut.xlsx")
    cut = pd.read_excel(tmp_path / "cut.xlsx", sheet_name=None, engine="calamine", dtype=str)
    assert set(cut["Life expectancy"].Name) == set(cut["Latest estimates"].Name) == {"all", "East", "West", *NAMES[:3]}
    assert set(cut["Estimates"].Name) == set(cut["Direct figures"].Name) == {"all", "East", NAMES[0]}
    notes = str(cut["Notes"].values.tolist())
    assert "first 3 of the 4 counties. The folder indicators" in notes and "first 1 of the 2 groups" in notes


def test_the_bounds_of_life_expectancy_are_those_of_the_stored_paths(office):
    life, paths = (xr.load_dataset(office.out / RUN / f"{name}.nc") for name in ("life_expectancy", "paths"))
    upper = paths.life_expectancy.quantile(0.9, "path")
    assert abs(life.underlying_upper.sel(level=0.8) - upper).mean() < 0.03


def test_every_file_has_the_same_life_expectancy(office):
    cell = {"sex": "male", "year": 2049, "age": 0}
    indicator = xr.load_dataset(office.out / "indicators/life_expectancy.nc").value.sel(cell)
    sheets = openpyxl.load_workbook(office.out / "tables/life_tables.xlsx")
    for area in ("007", "all"):
        found = [row[6] for row in sheets["Life expectancy"].values if row[1:5] == (area, *cell.values())]
        found += [row[11] for row in sheets["Table 2049"].values if row[1:5] == (area, *cell.values())]
        if area == "all":
            cubes = [
                xr.load_dataset(office.out / name) for name in (f"{RUN}/totals.nc", "life_tables/complete_totals.nc")
            ]
            found += [cube.life_expectancy.sel(cell | {"group": area}) for cube in cubes]
        else:
            for name, variable in (
                ("life_table", "life_expectancy"),
                ("complete_life_table", "life_expectancy"),
                ("life_expectancy", "forecast"),
            ):
                found.append(
                    xr.load_dataset(office.out / RUN / f"{name}.nc")[variable].sel(cell | {"prefecture": area})
                )
        assert len(found) >= 4
        np.testing.assert_allclose(found, indicator.sel(area=area), atol=1e-5)


def test_the_library_gives_the_workflows_numbers(office):
    config, folder = load_study(office.config), office.folder
    auxiliary = {
        "groups": folder / "groups.csv",
        "population": folder / "projection.csv",
        "national": folder / "official.csv",
    }
    tables = [pd.read_csv(folder / name, dtype={"County": str}) for name in ("deaths.csv", "population.csv")]
    outlook = mortflow.forecast(tables, horizon=config.forecast.horizon, **auxiliary)
    expected = xr.load_dataset(office.out / "indicators/life_expectancy.nc").drop_vars("basis_of_year")
    past = mortflow.estimate(tables, groups=auxiliary["groups"])
    xr.testing.assert_allclose(mortflow.summarise(past), expected.sel(year=past.year), rtol=0, atol=1e-5)
    expected = expected.sel(year=outlook.year.values)
    xr.testing.assert_allclose(mortflow.summarise(outlook, "life_expectancy"), expected, rtol=0, atol=1e-5)
    cohorts = mortflow.cohort_life_table(
        mortflow.open_cube(office.out / "cubes/smoothed.nc"), outlook.isel(prefecture=[0])
    )
    xr.testing.assert_allclose(cohorts, xr.load_dataset(office.out / RUN / "cohort_life_table.nc").isel(prefecture=[0]))


def test_the_report_does_not_wait_for_tables_and_figures(office, tmp_path):
    study = Study(tmp_path, TINY)
    planned = study.planned("results/tiny/report.html")
    assert "forecast_years" in planned and not planned & {"complete_forecast", "write_workbook", "draw_figures"}
    assert "The report is ready: results/deaths/report.html" in office.output


def test_the_map_leads_to_the_explorer_by_mouse_and_keyboard(office, page):
    life = xr.load_dataset(office.out / RUN / "life_expectancy.nc").sel(sex="female", age=0)
    page.fill("#year", "2049")
    page.click("#outline-1")
    settle(page)
    assert page.inner_text("#explored").startswith(NAMES[1]) and "007" in page.inner_text("#lacking")
    own = life.sel(prefecture=NAMES[1])
    assert f"{float(own.forecast[-1]):.1f} years (" in page.text_content("#outline-1")
    np.testing.assert_allclose(traces(page, "life")["95% band"], own.underlying_upper.sel(level=0.95), atol=0.01)
    for key, place in (("Home", life.forecast[:, -1].idxmax()), ("End", life.forecast[:, -1].idxmin())):
        page.press("#map", key)
        settle(page)
        assert page.inner_text("#explored").startswith(place.item())


def test_the_darkest_region_is_the_worst_off(office, page):
    page.fill("#year", "2019")
    for label, name, worst in (
        ("age-standardised death rate", "standardised_rate", np.argmax),
        ("life expectancy at birth", "life_expectancy", np.argmin),
    ):
        page.select_option("#indicator", label=label)
        settle(page)
        value = xr.load_dataset(office.out / f"indicators/{name}.nc").value.sel(area=NAMES, sex="female", year=2019)
        value = value.isel(age=0, missing_dims="ignore").values
        assert page.get_attribute(f"#outline-{worst(value)}", "fill") == "rgb(8 64 129)"
    assert "(worse)" in page.inner_text("#scale span:first-child")
    page.fill("#year", "2049")


def test_groups_stand_apart_and_the_assumptions_are_stated(page):
    assert page.locator("#total-dots g").count() == 3 and page.locator("#dots g").count() == len(NAMES)
    assert re.search(r"national death rates of both sexes \w+ by [\d.]+% a year", page.text_content("#assumptions"))


def test_search_finds_regions_and_totals(office, page):
    for typed, name in (("slas", NAMES[3]), ("west", "West")):
        page.fill("#search", typed)
        settle(page)
        assert page.inner_text("#explored").startswith(name)
    rate = xr.load_dataset(office.out / RUN / "totals.nc").rate.sel(group="West", sex="female", year=2049)
    np.testing.assert_allclose(traces(page, "curves")["forecast"], 1000 * rate, rtol=1e-3)


def test_the_page_uses_the_files_word_and_fits_a_phone(page):
    text = page.inner_text("main")
    assert "counties" in text and "prefecture" not in text.lower()
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_tables_compile_and_fit_the_page(office, tmp_path):
    tables = "".join(path.read_text() for path in office.out.glob("tables/*.tex"))
    packages = r"\usepackage{booktabs,graphicx,longtable}"
    (tmp_path / "all.tex").write_text(rf"\documentclass{{article}}{packages}\begin{{document}}{tables}\end{{document}}")
    output = call(["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"], tmp_path)
    assert "Output written" in output and "Overfull" not in output


def failed(result):
    return result.value[0] < result.value[1] if isinstance(result.value, tuple) else not result.value


def test_cubes_pass_a_cf_checker(office):
    from cf_units import Unit
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()
    one_of_each = {
        re.sub(r"national-ratio|coherent|faster|slower|unmatched|(fe)?male", "", str(path)): path
        for path in sorted(office.out.rglob("*.nc"), reverse=True)
    }
    for path in one_of_each.values():
        with suite.load_dataset(str(path)) as cube:
            assert not any(Unit(v.units).is_unknown() for v in cube.variables.values() if "units" in v.ncattrs())
            results, errors = suite.run_all(cube, ["cf:1.8"])["cf:1.8"]
        assert not [result.msgs for result in results if failed(result)], path
        # The checker cannot order coordinates of text.
        assert set(errors) <= {"check_coordinate_variables_strict_monotonicity"}, path


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R with ncdf4")
def test_r_opens_the_cubes_without_a_warning(office):
    script = """options(warn = 2); for (f in list.files(pattern = "[.]nc$", recursive = TRUE)) ncdf4::nc_open(f)
    cat(ncdf4::ncvar_get(ncdf4::nc_open("cubes/smoothed.nc"), "log_rate")[1])"""
    first = xr.load_dataset(office.out / "cubes/smoothed.nc").log_rate.values.flat[0]
    assert float(call(["Rscript", "-e", script], office.out)) == pytest.approx(first, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("page/report.css", set()),
        ("page/report.html", set()),
        ("page/charts.js", set()),
        ("palette.py", {"write_tables", "write_workbook", "draw_figures", "draw_fits"}),
    ],
)
def test_a_change_of_looks_repeats_no_forecast(office, tmp_path, name, others):
    """This study has groups, projections and a map, which one rule reads."""
    with (copy_of_the_workflow(tmp_path) / "workflow/mortflow/presentation" / name).open("a") as file:
        file.write("\n")
    assert Study(office.folder, office.config, tmp_path).planned() == {"all", "write_report", *others}


def test_the_manifest_lists_exactly_what_is_there(office):
    manifest = json.loads((office.out / "manifest.json").read_text())
    there = {path.relative_to(office.out).as_posix() for path in office.out.rglob("[!.]*") if path.is_file()}
    there = {name for name in there if not name.startswith(("logs/", "benchmarks/", ".receipts/", "manifest"))}
    plan = Plan.read(load_study(office.config), office.out / "cubes/layout.json")
    assert set(manifest["files"]) == there == set(study_files(plan))
    assert not any("edited" in record for record in manifest["files"].values()), "a job left no receipt"
    assert not (office.out / "kept").exists()
    assert len(manifest["inputs"]) == 6 and manifest["versions"]["mortflow"] == mortflow.__version__
    of_jobs = json.loads((office.out / "cubes/layout.json").read_text())["versions"]
    assert manifest["versions"] == of_jobs | {"snakemake": version("snakemake")}


def test_stale_files_are_named_and_only_they_are_cleaned(office):
    assert "stale files" in office.later and "backtest/naive/builtin" in office.later
    assert not (office.out / "backtest/naive").exists()
    mine, edited = office.out / RUN / "notes.csv", office.out / "forecast/national-ratio/builtin/rates.csv"
    mine.write_text("mine")
    edited.write_text("edited")
    (office.folder / "config.yaml").write_text(yaml.safe_dump(office.config | {"models": ["coherent"]}))
    call([MORTFLOW, "run", "--", "results/deaths/metrics/point.csv"], office.folder)
    assert "has been edited" in call([MORTFLOW, "clean"], office.folder)
    assert list(edited.parent.iterdir()) == [edited] and mine.exists() and (office.out / RUN / "rates.nc").exists()


def test_the_readme_leads_with_the_guides_command():
    assert " ".join(guide("office")[0][1]) in (ROOT / "README.md").read_text()[:1500]
