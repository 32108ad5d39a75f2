"""The small study's report, in a real browser."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from browser import opened, settle, traces
from panels import AWKWARD_NAMES

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("study")]
AT = {"prefecture": "東京", "sex": "male"}


@pytest.fixture(scope="module")
def page(study):
    with opened(study.out / "report.html") as page:
        yield page


def choose(page, prefecture="東京", sex="male", model="ensemble", year=2017):
    for control, label in (("prefecture", prefecture), ("sex", sex), ("model", model)):
        page.select_option(f"#{control}", label=label)
    page.fill("#year", str(year))
    settle(page)


def assert_shown(shown, values):
    np.testing.assert_allclose(shown, 1000 * values, rtol=1e-4)


def method_shown(page):
    return page.inner_text("#curve-note").split("Its bands are ")[1].split()[0]


def test_it_opens_with_the_answer(study, page):
    errors = study.table("metrics/point.csv").groupby("model").mafe.mean().sort_values()
    misfits = study.table("metrics/counts.csv").groupby("model").deviance.mean().sort_values()
    errors = errors if errors.index[0] == misfits.index[0] else misfits
    assert page.inner_text("#verdict").count("most accurate") == 1
    assert f"{1 - errors.iloc[0] / errors.iloc[1]:.1%} below" in page.inner_text("#verdict")
    model = page.inner_text("#model :checked").split()[0]
    life = xr.load_dataset(next(study.out.glob(f"forecast/{model}/*/totals.nc"))).life_expectancy
    later = float(life.sel(group="all", sex="male", year=2024, age=0))
    assert f"forecast for 2024 is {later:.1f} years" in page.inner_text("#answer")
    assert page.locator("#dots g").count() == len(AWKWARD_NAMES)
    assert page.locator(".banner").all_inner_texts() == ["Simulated data: these are not real populations."]


def indicator(study):
    return xr.load_dataset(study.out / "indicators/life_expectancy.nc").sel(age=0, level=0.95)


def direct(study, name):
    table = pd.read_csv(study.out / "indicators/direct.csv", dtype={"area": str})
    return table.query(
        "indicator == @name and area == '東京' and sex == 'male' and first_year == last_year and level == 0.95"
    )


def test_it_opens_on_the_latest_estimates(study, page):
    latest = indicator(study).sel(year=2019)
    assert page.inner_text("#places-title") == "Life expectancy at birth: estimate for 2019, female"
    for card, sex in zip(page.locator(".card").all_inner_texts(), latest.sex.values, strict=True):
        assert f"in 2019 is estimated at {float(latest.value.sel(area='all', sex=sex)):.1f} years" in card
    for place, area in enumerate(latest.area.values):
        own, chart = latest.sel(area=area, sex="female"), "#total-dots" if area == "all" else "#dots"
        _, mark, value, bounds = page.locator(f"{chart} #dot-{place} text").all_text_contents()
        assert value == f"{float(own.value):.1f}"
        assert bounds == f"{float(own.underlying_lower):.1f}–{float(own.underlying_upper):.1f}"
        assert mark == ("▲" if own.above_nation > 0.975 else "▼" if own.above_nation < 0.025 else "")
    assert "97.5%" in page.inner_text("#places-note")


def test_a_chart_runs_from_direct_values_through_estimates_into_the_forecast(study, page):
    choose(page, model="twa-owa-ffm (ets)", year=2022)
    shown, own = traces(page, "life"), indicator(study).sel(area="東京", sex="male")
    past = own.sel(year=slice(2019))
    np.testing.assert_allclose(shown["direct"], direct(study, "life_expectancy").query("age == 0").value, atol=0.006)
    np.testing.assert_allclose(shown["estimate"], past.value, atol=0.006)
    np.testing.assert_allclose(shown["estimate, 95% lower"], past.underlying_lower, atol=0.006)
    np.testing.assert_allclose(shown["forecast"], own.value.sel(year=slice(2020, None)), atol=0.006)
    assert "forecast for 2022" in page.inner_text("#places-title")
    assert page.inner_text("#life-note").startswith("Forecast for 2022")


def test_both_sexes_of_a_region_name_the_model_that_forecasts_them(study, page):
    choose(page, sex="both", year=2022)
    value = float(indicator(study).value.sel(area="東京", sex="both", year=2022))
    assert f"{value:.1f} years" in page.inner_text("#life-note")
    assert "for both sexes by ensemble" in page.inner_text("#model-note")
    latest = float(indicator(study).value.sel(area="東京", sex="both", year=2019))
    assert page.inner_text("#side-by-side .chosen td:nth-child(5)") == f"{latest:.1f}"
    assert "twa-owa-ffm (ets)" in page.inner_text("#life-note") and "twa-owa-ffm" in page.inner_text("#kind-note")
    choose(page, prefecture="All regions", sex="both", year=2022)
    assert "twa-owa-ffm (ets)" in page.inner_text("#life-note")
    choose(page, sex="both", year=2022)
    assert "female" in page.inner_text("#explored")


@pytest.mark.parametrize(
    "change", [{"prefecture": "007"}, {"sex": "female"}, {"model": "twa-owa-ffm (ets)"}, {"year": 2016}]
)
def test_each_control_changes_what_is_drawn(page, change):
    drawn = []
    for choice in ({}, change):
        choose(page, **choice)
        drawn.append(page.eval_on_selector_all("#curves path.js-line", "paths => paths.map(p => p.getAttribute('d'))"))
    assert drawn[0] and drawn[0] != drawn[1]


def test_a_test_year_shows_the_cubes_values(study, page):
    choose(page)
    shown, parts = traces(page, "curves"), traces(page, "parts") | traces(page, "grand")
    data = xr.load_dataset(study.out / "cubes/smoothed.nc").sel(AT).sel(year=2017)
    cell = xr.load_dataset(study.out / "backtest/ensemble/builtin/male/origin-2015/h-2.nc").sel(prefecture="東京")
    assert_shown(shown["observed"], data.observed_rate)
    assert_shown(shown["smoothed"], np.exp(data.log_rate))
    assert_shown(shown["forecast"], cell.forecast)
    assert_shown(shown["80% lower"], cell.lower.sel({"method": method_shown(page), "level": 0.8}))
    effects = xr.load_dataset(study.out / "cubes/fanova/mean/one_way.nc").sel(AT).sel(origin=2019, year=2017)
    names = {
        "grand effect": "grand_effect",
        "region": "prefecture_effect",
        "sex": "sex_effect",
        "trend": "residual",
    }
    for part, variable in (names | {"interaction": "interaction"}).items():
        np.testing.assert_allclose(parts[part], effects[variable], atol=3e-4)


def test_any_test_origin_can_be_chosen(study, page):
    choose(page, year=2019)
    page.select_option("#origin", "2018")
    settle(page)
    cell = xr.load_dataset(study.out / "backtest/ensemble/builtin/male/origin-2018/h-1.nc").sel(prefecture="東京")
    assert_shown(traces(page, "curves")["forecast"], cell.forecast)


def test_a_future_year_shows_the_cubes_values(study, page):
    choose(page, year=2021)
    shown, cube = traces(page, "curves"), xr.load_dataset(study.out / "forecast/ensemble/builtin/rates.nc")
    cube = cube.sel(AT | {"year": 2021, "level": 0.95, "method": method_shown(page)})
    assert "observed" not in shown
    assert_shown(shown["forecast"], cube.forecast)
    assert_shown(shown["95% band"], cube.upper)
    life = xr.load_dataset(study.out / "cubes/life_expectancy/ensemble/builtin.nc").sel(AT).sel(origin=2019, age=0)
    np.testing.assert_allclose(traces(page, "life")["forecast"], life.forecast, atol=0.006)


def test_the_table_sorts_and_holds_the_metrics(study, page):
    choose(page)
    metrics = xr.load_dataset(study.out / "metrics/by_prefecture.nc")
    errors = metrics.mafe.sel(model="ensemble", forecaster="builtin", sex="male").mean("horizon").to_series()
    for ascending in (True, False):
        page.click("#side-by-side th:nth-child(2) button")
        settle(page)
        names, values = (page.locator(f"#side-by-side td:nth-child({i})").all_inner_texts() for i in (1, 2))
        assert names == errors.sort_values(ascending=ascending).index.tolist()
        np.testing.assert_allclose(np.array(values, float), 1000 * errors[names], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "label", "text"),
    [
        ("standardised_rate", "age-standardised death rate", "{:.0f} per 100,000 ("),
        ("premature_rate", "age-standardised death rate under 75", "{:.0f} per 100,000 ("),
        ("mortality_ratio", "standardised mortality ratio", "{:.2f} ("),
        ("lifespan_disparity", "lifespan disparity", "{:.1f} years ("),
    ],
)
def test_each_indicator_has_its_own_values_unit_and_direct_dots(study, page, name, label, text):
    page.select_option("#indicator", label=label)
    choose(page, year=2019)
    shown, note, marks = traces(page, "life"), page.inner_text("#life-note"), page.inner_text("#places-note")
    page.select_option("#indicator", index=0)
    own = xr.load_dataset(study.out / f"indicators/{name}.nc").value.sel(area="東京", sex="male")
    assert text.format(float(own.sel(year=2019))) in note and "above it (▲, worse)" in marks
    np.testing.assert_allclose(np.r_[shown["estimate"], shown["forecast"]], own, rtol=1e-3)
    np.testing.assert_allclose(shown.get("direct", []), direct(study, name).value, rtol=1e-3)


def test_excess_deaths_and_the_gap_follow_the_area_and_sex(study, page):
    excess = xr.load_dataset(study.out / "cubes/excess_deaths.nc").sel(level=0.95)
    gap = xr.load_dataset(study.out / "indicators/life_expectancy_gap.nc").sel(year=2019)
    assert excess.baseline in page.inner_text("#baseline")
    for label, area, sex in (("All regions", "all", "both"), ("007", "007", "female")):
        choose(page, prefecture=label, sex=sex)
        own, by_age = excess.sel(area=area, sex=sex), gap.sel(area=area, sex=sex)
        np.testing.assert_allclose(traces(page, "excess-chart")["excess"], own.excess, atol=0.06)
        cells = page.locator("#excess-table tbody tr:last-child td").all_inner_texts()[:-1]
        numbers = [float(number) for number in " ".join(cells).replace(",", "").replace(" to", "").split()]
        assert numbers == [
            round(float(own[n][-1])) for n in ("year", "observed", "expected", "excess", "lower", "upper")
        ]
        total = own.excess.sum().item()
        assert f"{total:+,.0f}, or {total / own.expected.sum().item():+.1%}" in page.inner_text("#excess-total")
        np.testing.assert_allclose(traces(page, "change-chart")["contribution"], by_age.change, atol=6e-5)
        assert page.is_visible("#gap-chart") == (area != "all")
    np.testing.assert_allclose(traces(page, "gap-chart")["contribution"], by_age.contribution, atol=6e-5)


def test_a_name_with_markup_stays_text(page):
    choose(page, prefecture=AWKWARD_NAMES[1])
    assert page.inner_text("#explored").startswith(AWKWARD_NAMES[1])
    assert page.locator("img").count() == 0


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
    assert page.locator("#curves").bounding_box()["width"] > 300
