"""A large study's report, made of a small one by lowering the limit. It must show what one page shows."""

import json
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from browser import download, opened, settle, traces
from mortflow.presentation import REPORT_PARTS
from panels import ABRIDGED, grouped, labelled, panel, squares
from studies import Study, call, copy_of_the_workflow

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("parts")]
MORTFLOW = Path(sys.executable).with_name("mortflow")
# With two areas to a part, the last region shares its part with the nation.
NAMES = [f"Area{number:02}" for number in range(34)] + ["Þingeyjarsveit"]
FILES = {f"report/{part}.js" for part in REPORT_PARTS}
CHARTS = ("life", "excess-chart", "gap-chart", "change-chart", "slope-chart", "curves", "parts")
TEXTS = ("places-title", "places-note", "life-note", "dots", "total-dots", "scale", "excess-table", "side-by-side")
CHOICES = [
    (NAMES[0], "life expectancy at birth", "female", "coherent", 2019),
    (NAMES[17], "life expectancy at 65", "male", "naive", 2023),
    (NAMES[-1], "age-standardised death rate", "both", "naive", 2020),
    ("All regions", "life expectancy at birth", "both", "coherent", 2044),
    ("West", "life expectancy at birth", "male", "coherent", 2012),  # the same part as 2044
]


@dataclass
class Reports:
    """The study as its last run left it, with one page, and a copy of the results that had parts."""

    study: Study
    in_parts: Path


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    labelled(grouped(panel(NAMES, years=(2008, 2019)), ABRIDGED)).to_csv(folder / "data.csv", index=False)
    regions = pd.DataFrame(index=pd.Index(NAMES, name="region"))
    regions.assign(coast=np.resize(["East", "West"], len(NAMES))).to_csv(folder / "groups.csv")
    regions.assign(poverty=range(len(NAMES))).to_csv(folder / "covariates.csv")
    (folder / "map.geojson").write_text(squares(NAMES))
    config = {
        "name": "large",
        "data": {"path": "data.csv", "groups": "groups.csv", "covariates": "covariates.csv"},
        "models": ["coherent", "naive"],
        "backtest": {"test_years": 2, "horizon": 1},
        "batch": {"origins": "all", "horizons": "all"},
        "intervals": {"methods": ["paths"]},
        "paths": {"count": 100},
        "forecast": {"horizon": 25},
        "indicators": {"gradient": "poverty", "baseline_until": 2016},
        "report": {"map": "map.geojson", "prefectures": NAMES[:1]},
    }
    checkout = copy_of_the_workflow(folder / "checkout")
    with (checkout / "workflow/mortflow/presentation/__init__.py").open("a") as file:
        file.write("MOST_ON_ONE_PAGE = 10\n")
    study = Study(folder, config)
    Study(folder, config, checkout).run("--", "results/large/report.html")
    in_parts = shutil.copytree(study.out, folder / "sent to a colleague #1")
    study.run("--", "results/large/report.html")
    return Reports(study, in_parts)


def choose(page, area, indicator, sex, model, year):
    for control, label in (("prefecture", area), ("indicator", indicator), ("sex", sex), ("model", model)):
        page.select_option(f"#{control}", label=label)
    page.fill("#year", str(year))
    settle(page)


def shown(path):
    """For each choice, the page's texts and its charts' values."""
    found = []
    with opened(path) as page:
        for choice in CHOICES:
            choose(page, *choice)
            drawn = [chart for chart in CHARTS if page.is_visible(f"#{chart}")]
            values = {(chart, name): own for chart in drawn for name, own in traces(page, chart).items()}
            found.append(({name: page.text_content(f"#{name}") for name in TEXTS}, values))
    return found


def test_the_parts_show_what_one_page_shows(reports):
    in_parts, whole = shown(reports.in_parts / "report.html"), shown(reports.study.out / "report.html")
    for (texts, values), (right_texts, right_values) in zip(in_parts, whole, strict=True):
        assert texts == right_texts and values.keys() == right_values.keys()
        for (chart, name), own in values.items():
            # Curves are rounded more coarsely in a part. A bound has two roundings, and the trend five.
            tolerance = {"curves": {"rtol": 0.005}, "parts": {"atol": 0.011}}.get(chart, {})
            np.testing.assert_allclose(own, right_values[chart, name], err_msg=f"{chart} {name}", **tolerance)
    assert {chart for _, values in in_parts for chart, _ in values} == set(CHARTS)


def test_a_part_is_loaded_only_when_it_is_needed(reports):
    with opened(reports.in_parts / "report.html") as page:
        assert page.evaluate("loaded.size") <= 4
        asked = []
        page.on("request", lambda request: asked.append(request.url.rpartition("/")[2]))
        page.fill("#search", "área20")
        settle(page)
        assert asked == ["areas-10.js"] and page.inner_text("#life-title").startswith(NAMES[20])
        assert "drawn for 1 region alone" in page.inner_text("#curve-note")


def test_the_painted_map_chooses_and_zooms(reports):
    with opened(reports.in_parts / "report.html") as page:
        for width in (1, 1280):  # A map with no room must not stop the page.
            page.set_viewport_size({"width": width, "height": 720})
            page.evaluate("redraw()")
            settle(page)
        box = page.locator("#map").bounding_box()
        page.click("#map", position={"x": box["width"] * 10.5 / len(NAMES), "y": box["height"] / 2})
        settle(page)
        assert page.inner_text("#prefecture :checked") == NAMES[10]
        assert page.text_content("#map title").startswith(f"{NAMES[10]}: ")
        colours = "new Set(new Uint32Array($('raster').getContext('2d').getImageData(0, 0, 999, 999).data.buffer)).size"
        assert page.evaluate(colours) > 10
        whole = float(page.get_attribute("#map", "viewBox").split()[2])
        page.click("#zoom-in")
        settle(page)
        assert float(page.get_attribute("#map", "viewBox").split()[2]) == whole / 2


def test_a_link_and_a_download_work_with_parts(reports):
    with opened(reports.in_parts / "report.html") as page:
        page.goto(f"{page.url}#area=Area17&show=change&year=2044&zoom=2")
        page.reload()
        settle(page)
        rows = pd.read_csv(download(page, "map", "CSV")).set_index("area")
        change = pd.read_csv(reports.in_parts / "indicators/change.csv").set_index("area")
        change = change.query("age == 0 and sex == 'female' and last_year == 2044 and level == 0.95")
        np.testing.assert_allclose(rows["95% lower"][NAMES], change.lower[NAMES], atol=0.051)
        assert download(page, "map", "SVG").read_text("utf-8").count('fill="rgb(') == len(NAMES) + 20


def test_a_page_without_its_own_parts_says_so(reports, tmp_path):
    shutil.copy(reports.in_parts / "report.html", tmp_path)
    with opened(tmp_path / "report.html", expected_error="ERR_FILE_NOT_FOUND") as page:
        assert "could not be loaded" in page.inner_text("#missing")
        folder = shutil.copytree(reports.in_parts / "report", tmp_path / "report")
        with (folder / "areas-08.js").open("a") as file:
            file.write('receive({"edition": "another"});')
        choose(page, *CHOICES[0])
        assert page.is_hidden("#missing") and "estimate" in traces(page, "life")
        choose(page, *CHOICES[1])
        assert "areas-08.js is damaged, or is from another run" in page.inner_text("#missing")


def test_the_manifest_lists_the_parts_and_stale_ones_are_cleaned(reports):
    files = json.loads((reports.in_parts / "manifest.json").read_text())["files"]
    assert files.keys() > FILES and not any("edited" in files[name] for name in FILES)
    study = reports.study
    assert json.loads((study.out / "manifest.json").read_text())["stale"].keys() == FILES
    shutil.copy(study.write(), study.folder / "config.yaml")
    call([MORTFLOW, "clean"], study.folder)
    assert not (study.out / "report").exists() and (study.out / "report.html").exists()
