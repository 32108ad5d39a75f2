"""`mortflow.plot` draws the numbers that it is given, and says what they are."""

import json

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import mortflow
from curves import NAMES, WITHOUT_COLUMNS, curves
from studies import ROOT

pytestmark = pytest.mark.slow
MAP = ROOT / "resources/demo/map.geojson"


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def outlook():
    return mortflow.forecast(mortflow.simulate(prefectures=12, years=(2011, 2020)), 4, with_estimates=True, count=100)


@pytest.fixture(scope="module")
def life(outlook):
    return mortflow.summarise(outlook)


@pytest.fixture(scope="module")
def parts():
    return mortflow.decompose(curves(rows=300, columns=3), **NAMES)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def titles(figure):
    return [axes.get_title().replace("\n", ", ") for axes in figure.axes]


def test_a_chart_has_the_estimates_the_forecast_their_bands_and_the_regions(life):
    before = dict(mpl.rcParams)
    figure = mortflow.plot(life)
    men, shown = figure.axes[1], life.sel(area="all", sex="male", age=0)
    estimate, forecast = men.lines
    np.testing.assert_array_equal(estimate.get_xydata(), np.c_[shown.year, shown.value][:10])
    np.testing.assert_array_equal(forecast.get_xydata(), np.c_[shown.year, shown.value][9:])
    np.testing.assert_array_equal(men.patches[0].get_xy()[:14, 1], shown.underlying_lower.sel(level=0.95))
    assert legend(figure) == ["95% band", "80% band", "estimate", "forecast", "12 regions"]
    assert figure.axes[0].get_ylabel() == "Period life expectancy at birth (years)"
    assert "simulated" in figure.get_supxlabel().lower()
    assert {key for key in before if before[key] != mpl.rcParams[key]} <= {"backend"}


def test_any_selection_and_any_kind_of_summary_is_drawn(outlook, life):
    one = life.sel(area=life.area.values[2], sex="both", age=65, level=0.8, year=2022)
    figure = mortflow.plot(one)
    assert titles(figure) == [f"{one.area.item()}, both sexes"] and legend(figure) == ["80% band", "forecast"]
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[2022, one.value.item()]]
    assert "estimate" not in legend(mortflow.plot(mortflow.annuity(outlook, [70, 65])))
    rate = mortflow.summarise(outlook.sel(year=slice(2020)), "standardised_rate").isel(area=slice(6))
    assert "per 100,000" in mortflow.plot(rate).axes[0].get_ylabel().replace("\n", " ")
    assert legend(mortflow.plot(rate))[-1] == "4 other regions"


def test_the_users_axes_are_drawn_in(life, parts):
    figure, (first, second, third) = pyplot.subplots(1, 3)
    assert mortflow.plot(life, ax=first) is mortflow.plot(parts, ax=second) is mortflow.plot(life, ax=third, map=MAP)
    assert {"female", "male"} <= set(first.get_legend_handles_labels()[1]) and len(second.lines) == 6
    assert third.collections and pyplot.get_fignums() == [figure.number]
    with pytest.raises(mortflow.InputError, match="3 panels, and ax has 1"):
        mortflow.plot(parts, part="interaction", ax=first)


def test_a_map_colours_each_outline_by_its_own_region(life):
    names = [next(iter(feature["properties"].values())) for feature in json.loads(MAP.read_text())["features"]]
    with pytest.warns(mortflow.DataWarning, match=f"no data for {names[0]}"):
        figure = mortflow.plot(life.drop_sel(area=names[0]).isel(area=slice(None, None, -1)), map=MAP)
    colours = figure.axes[0].collections[0].get_array()
    np.testing.assert_array_equal(colours[1:], life.value.sel(area=names[1:], sex="both", age=0, year=2020))
    assert colours.mask[0] and titles(figure)[0] == "Both sexes, 2020 (estimate)"


def test_a_decomposition_has_the_papers_figures(parts):
    figure = mortflow.plot(parts)
    assert titles(figure)[:4] == ["Grand effect", "Effects of station", "Effects of season", "Interaction, winter"]
    by_title = dict(zip(titles(figure), figure.axes, strict=True))
    highest = parts.row_effect.mean("hour").idxmax().item()
    assert legend(figure)[0] == highest and "the other 298" in legend(figure)
    loading = by_title["Loadings of factor 2, spring"].lines[0].get_ydata()
    np.testing.assert_array_equal(loading, parts.loading.sel(station=highest, season="spring", factor_number=2))
    np.testing.assert_array_equal(by_title["Factors, summer"].lines[1].get_ydata(), parts.factor[2, 1])
    assert titles(mortflow.plot(parts.sel(station="S1", season="spring")))[:4] == [
        *titles(figure)[:3],
        "Interaction, spring",
    ]
    scree = mortflow.plot(parts.sel(season="spring"), part="eigenvalue").axes[0]
    np.testing.assert_array_equal(scree.lines[1].get_ydata(), parts.eigenvalue[1, :2])


@pytest.mark.parametrize("times", [pd.date_range("2024", periods=30), pd.period_range("2020Q1", periods=30, freq="Q")])
def test_one_row_with_dates_text_labels_and_names_like_ours(times):
    values = (
        curves(rows=1).isel(season=0, drop=True).assign_coords(day=times, hour=list("abcdefghijkl"), station=["$_"])
    )
    names = WITHOUT_COLUMNS | {"grid": "level", "rows": "factor"}
    values = values.rename(hour="level", station="factor")
    assert titles(mortflow.plot(mortflow.decompose(values, factors=1, **names))) == [
        *("Grand effect", "Loadings of factor 1", "Factors")
    ]
    ahead = mortflow.forecast_curves(values, 2, **names)
    axes = mortflow.plot(ahead).axes[0]
    np.testing.assert_array_equal(axes.patches[0].get_xy()[:12, 1], ahead.lower[1, 0, -1])
    assert "a" in [label.get_text() for label in axes.get_xticklabels()]


def test_what_cannot_be_drawn_is_refused(outlook, life, parts):
    for result, options, message in [
        (outlook, {}, "summarise it first"),
        (life.value, {}, "whole result"),
        (life.sel(year=slice(1900, 1901)), {}, "empty"),
        (life.sel(area="all"), {"map": MAP}, "only the nation"),
        (life.sel(level=0.8, drop=True), {}, "lost their level"),
        (life, {"map": True}, "path of a file"),
        (mortflow.backtest_curves(curves(), models=["naive"], **NAMES).by_row, {}, "whole result"),
        (life, {"part": "factor"}, "part is for"),
        (life, {"ax": "left"}, "matplotlib axes"),
        (parts, {"map": MAP}, "map is for"),
        (parts, {"part": "loadings"}, "Choose from"),
    ]:
        with pytest.raises(mortflow.InputError, match=message):
            mortflow.plot(result, **options)
