"""What people do with the page alone, on a simulated country with islands."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread

from browser import download, opened, settle, traces
from mortflow.data.auxiliary.maps.outlines import read_outlines
from panels import ABRIDGED, grouped, islands, labelled, panel, squares
from studies import Study

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("islands")]
NAMES = ["007", "=1+1", "Empty", *(f"Area{number:03}" for number in range(305))]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("islands")
    cube = grouped(panel(NAMES, years=(2008, 2019)), ABRIDGED)
    cube["deaths"].loc[{"prefecture": "Empty", "year": 2012}] = 0
    labelled(cube).to_csv(folder / "data.csv", index=False)
    (folder / "map.geojson").write_text(islands(NAMES))
    config = {"name": "islands", "data": {"path": "data.csv"}, "models": ["coherent"], "report": {"map": "map.geojson"}}
    config |= {"backtest": {"test_years": 2, "horizon": 2}, "batch": {"origins": "all", "horizons": "all"}}
    study = Study(folder, config | {"intervals": {"methods": ["paths"]}, "paths": {"count": 100}})
    study.run("--", "page")
    return study.out


@pytest.fixture(scope="module")
def page(out):
    with opened(out / "report.html", has_touch=True) as page:
        yield page


def visit(page, address=""):
    page.goto(f"{page.url.split('#')[0]}#{address}")
    settle(page)


def test_the_first_screen_speaks_to_a_manager(out, page):
    text = page.inner_text("#answer")
    change = pd.read_csv(out / "indicators/change.csv").query("area == 'all' and sex == 'male' and age == 0").iloc[1]
    assert f"since 2009: {change.change:+.1f} years" in text and "years ahead" in text
    assert "Empty" in page.inner_text("#cautions") and not re.search(r"\b(data|forecast)\.\w|MAFE", text)
    assert not re.search(r"\b([\d.]+) to \1\b(?!\.\d)", page.inner_text("main"))


def test_a_doubted_figure_says_so_where_it_is_read(page):
    visit(page, "area=Empty&year=2012")
    assert "contradict the estimates for 2012" in page.inner_text("#life-caution")
    assert page.text_content("#dots .chosen text") == "Empty *" and "contradict" in page.text_content("#outline-307")


def test_islands_go_in_insets_and_the_map_zooms(page):
    visit(page, "area=Area150")
    small = page.locator("#outline-153").bounding_box()
    assert page.locator("#map .frame").count() == 2 and small["width"] > 14
    page.click("#zoom-area")
    settle(page)
    large, whole = (page.locator(name).bounding_box() for name in ("#outline-153", "#map"))
    assert large["width"] > 3 * small["width"] and whole["y"] < large["y"] < whole["y"] + whole["height"]
    assert all(mark.bounding_box()["width"] < large["width"] / 4 for mark in page.locator("#marks text").all()[:3])


def test_a_map_without_far_parts_has_no_insets(tmp_path):
    (tmp_path / "map.geojson").write_text(squares(NAMES))
    assert read_outlines(tmp_path / "map.geojson", NAMES)["insets"] == []


@pytest.mark.parametrize("view", ["map", "dots", "life", "curves"])
def test_a_picture_carries_its_title_unit_kind_and_source(page, view):
    visit(page, "area=007")
    text = " ".join(ElementTree.parse(download(page, view, "SVG")).getroot().itertext())
    assert re.search(r"female.*Unit: \w.*Kind of number: \w.*Source: data\.csv", text, re.DOTALL)
    assert (imread(download(page, view, "PNG"), "png")[..., :3][250:-150] < 0.9).sum() > 5000, "it has more than text"
    assert pd.read_csv(download(page, view, "CSV")).source.str.contains("data.csv").all()


def test_a_table_has_the_cubes_numbers_and_names_as_text(out, page):
    visit(page, "sex=both")
    file = download(page, "map", "CSV")
    assert '\n"007",' in file.read_text("utf-8") and '\n"\'=1+1",' in file.read_text("utf-8")
    life = xr.load_dataset(out / "indicators/life_expectancy.nc").value.sel(sex="both", year=2019, age=0)
    np.testing.assert_allclose(pd.read_csv(file).value[1:], life[:-1], atol=0.051)
    np.testing.assert_allclose(pd.read_csv(download(page, "side-by-side", "CSV")).iloc[:, 4], life[:-1], atol=0.051)


def test_back_a_reload_and_a_link_restore_the_view(page):
    visit(page, "area=Area001")
    seen = []
    for control, label in (("sex", "male"), ("indicator", "standardised mortality ratio"), ("prefecture", "007")):
        seen.append(
            (page.inner_text("#life-title"), page.input_value("#prefecture"), traces(page, "life")["estimate"][0])
        )
        page.select_option(f"#{control}", label=label)
        settle(page)
    page.reload()
    settle(page)
    assert page.inner_text("#life-title") == "007, male: standardised mortality ratio"
    for view in reversed(seen):
        page.go_back()
        settle(page)
        assert (
            page.inner_text("#life-title"),
            page.input_value("#prefecture"),
            traces(page, "life")["estimate"][0],
        ) == view
    visit(page, "area=Atlantis")
    assert "Atlantis" in page.inner_text("#unknown")


def test_a_search_without_a_match_keeps_the_area(page):
    visit(page, "area=Area200")
    page.type("#search", "Emx")
    settle(page)
    assert page.inner_text("#life-title").startswith("Area200") and page.is_visible("#no-match")
    page.select_option("#prefecture", label="007")
    assert page.is_hidden("#no-match")


def test_a_chart_shows_the_nation_and_the_change_has_bounds(out, page):
    visit(page, "area=Area200&show=change")
    life = xr.load_dataset(out / "indicators/life_expectancy.nc").value.sel(area="all", sex="female", age=0)
    np.testing.assert_allclose(traces(page, "life")["nation"], life, atol=0.006)
    row = pd.read_csv(out / "indicators/change.csv").query("area == 'Area200' and age == 0 and level == 0.95").iloc[0]
    shown = page.locator("#dots .chosen text").last.text_content().split(" to ")
    np.testing.assert_allclose(np.array(shown, float), [row.lower, row.upper], atol=0.051)


def test_a_section_lands_below_the_controls(page):
    visit(page, "area=Area200")
    page.click("nav a[href='#excess']")
    bar, section = (page.locator(name).bounding_box() for name in ("#controls", "#excess"))
    assert 0 <= section["y"] - bar["y"] - bar["height"] < 30 and "area=Area200" in page.url


def test_print_gives_a_short_profile_with_nothing_cut_off(page):
    visit(page, "area=Area200")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 5
    page.emulate_media(media="print")
    is_cut = "e => e.checkVisibility() && (e.scrollHeight > e.clientHeight + 1 || e.scrollWidth > e.clientWidth + 1)"
    assert not page.eval_on_selector_all(".scroll, .ranking", f"all => all.some({is_cut})")
    assert "of the 308 regions" in page.inner_text("#printed-ranking") and page.is_visible("#scale")
    assert page.inner_text("#profile") == "A profile of Area200, female"
    page.emulate_media(media="screen")


@pytest.mark.parametrize("chart", ["life", "map"])
def test_a_swipe_over_a_chart_scrolls_the_page(page, chart):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page)
    page.evaluate("id => $(id).scrollIntoView({ block: 'center' })", chart)
    before, session = page.evaluate("scrollY"), page.context.new_cdp_session(page)
    for kind, y in [("touchStart", 450), *(("touchMove", y) for y in range(440, 300, -20)), ("touchEnd", 0)]:
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 200, "y": y}] if y else []})
    page.wait_for_function("before => scrollY > before + 50", arg=before, timeout=5000)
