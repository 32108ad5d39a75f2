"""What the report's page is given of the indicators, and what it says beside them."""

import base64
import zlib
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from browser import opened, settle, traces
from mortflow.config import load_study
from mortflow.core.cubes import open_cube
from mortflow.indicators import INDICATORS
from mortflow.presentation.doubts import has_odd_base
from mortflow.presentation.indicator_sheets import indicator_sheets
from mortflow.presentation.kinds import side_of_nation
from mortflow.presentation.packing import pack_decimals
from mortflow.presentation.report import report_page
from mortflow.presentation.results import Results
from mortflow.presentation.series import series_data
from mortflow.presentation.views import views_data
from mortflow.products.direct_figures import NEEDS_COUNTS
from mortflow.products.study_summary import packed
from mortflow.runtime.inventory import OUTPUTS, Plan, output_files, output_path


def unpacked(packed):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["bytes"])), np.uint8)
    *planes, kinds = planes.reshape(packed["width"] + 1, -1).astype(int)
    words = sum(plane << (8 * byte) for byte, plane in enumerate(planes))
    codes = (words >> 1) ^ -(words & 1)
    for lag in packed["lags"]:
        for i in range(lag, len(codes)):
            codes[i] += codes[i - lag]
    return np.where(kinds, np.nan, packed["offset"] + packed["unit"] * codes).reshape(packed["shape"])


@pytest.mark.parametrize("digits", [0, 1, 2])
def test_packed_values_round_as_the_originals_do(digits):
    values = np.random.default_rng(0).normal(0, 50, (20, 3, 30))
    values[0, 1] = np.nan
    np.testing.assert_array_equal(unpacked(pack_decimals(values, digits)).round(digits), values.round(digits))


def test_a_mark_needs_a_share_beyond_the_tail():
    shares = xr.DataArray(np.array([0, 0.024, 0.025, 0.5, 0.975, 0.976, np.nan], np.float32))
    np.testing.assert_array_equal(side_of_nation(shares, 0.95), [-1, -1, 0, 0, 0, 1, np.nan])


@pytest.fixture
def extended(study, tmp_path, monkeypatch):
    """The small study with one more indicator, a caution from smoothing, and a covariate with a gradient."""
    settings = load_study(study.config)
    plan, files = Plan.read(settings, study.out / output_path("layout")), {}
    for name, output in OUTPUTS.items():
        if output.has(plan):
            paths = [study.out / path for path in output_files(name, plan)]
            files[name] = paths if "<" in output.pattern else paths[0]
    rate = open_cube(files["indicator"][0]).sel(age=65, drop=True)
    for name in ("value", "underlying_lower", "underlying_upper"):
        rate[name] = (50 * rate[name]).assign_attrs(long_name="made-up rate", units="1e-5")
    rate.to_netcdf(tmp_path / "rate.nc")
    monkeypatch.setitem(INDICATORS, "made_up", "")
    smoothed = open_cube(files["smoothed"]).assign_attrs(data_cautions='[["Deaths vary too much", "Check them"]]')
    smoothed.to_netcdf(tmp_path / "smoothed.nc")
    (tmp_path / "effects.csv").write_text("covariate,standard_deviation,rate_ratio,lower,upper\n01,0.2,1.05,1.01,1.09")
    slope = rate.sel(area="all").reset_coords(drop=True)
    slope = xr.Dataset(
        {"slope_index": -slope.value, "lower": -slope.underlying_upper, "upper": -slope.underlying_lower}
    )
    packed({"made_up": slope}).assign_attrs(covariate="01").to_netcdf(tmp_path / "gradient.nc")
    files |= {
        "gradient": tmp_path / "gradient.nc",
        "cells": files["cell"],
        "improvement": files["improvement"][0],
        "effects": study.out / output_path("effects", estimator="mean", stage="one_way"),
        "indicators": [*files["indicator"], tmp_path / "rate.nc"],
        "smoothed": tmp_path / "smoothed.nc",
        "covariate_effects": tmp_path / "effects.csv",
    }
    return Results(settings, files)


@pytest.mark.workflow
@pytest.mark.xdist_group("study")
def test_the_page_shows_a_new_indicator_the_covariates_and_smoothings_cautions(extended, tmp_path):
    (tmp_path / "report.html").write_text(report_page(extended), encoding="utf-8")
    with opened(tmp_path / "report.html") as page:
        assert "Deaths vary too much" in page.inner_text("#cautions")
        assert page.locator("#effects td").all_inner_texts() == ["01", "0.2", "1.050", "1.010 to 1.090"]
        page.select_option("#indicator", label="made-up rate")
        page.select_option("#prefecture", label="東京")
        settle(page)
        own, shown = extended.indicator("made_up").value.sel(area="東京", sex="female"), traces(page, "life")
        assert page.inner_text("#places-title").startswith("Made-up rate: estimate for 2019")
        assert f"{float(own.sel(year=2019)):.0f} per 100,000" in page.inner_text("#life-note")
        np.testing.assert_allclose(np.r_[shown["estimate"], shown["forecast"]], own, atol=0.06)
        assert "worse" not in page.inner_text("#places") and "better" not in page.inner_text("#places")
        slope, shown = extended.cube("gradient").sel(made_up__sex="female", level=0.95), traces(page, "slope-chart")
        np.testing.assert_allclose(np.r_[shown["estimate"], shown["forecast"]], slope.made_up__slope_index, atol=0.006)
        np.testing.assert_allclose(shown["95% lower"], slope.made_up__lower, atol=0.006)
    sheets = {sheet.name: sheet.table for sheet in indicator_sheets(extended)}
    assert sheets["Made up"].columns[4] == "Made-up rate (per 100,000)"
    np.testing.assert_allclose(sheets["Slope index"].query("Sex == 'female'")["95% lower"], slope.made_up__lower)


@pytest.mark.workflow
@pytest.mark.xdist_group("study")
def test_what_the_data_cannot_give_is_explained_and_not_offered(extended, tmp_path):
    rate = open_cube(extended.files["indicators"][-1])
    rate.value.attrs["obstacle"] = "It needs more."
    rate.to_netcdf(tmp_path / "blocked.nc")
    xr.Dataset(attrs=rate.attrs | {"note": NEEDS_COUNTS}).to_netcdf(tmp_path / "empty.nc")
    files = dict.fromkeys(("direct", "excess"), tmp_path / "empty.nc") | {"gradient": None}
    files["indicators"] = [*extended.files["indicators"][:-1], tmp_path / "blocked.nc"]
    results = replace(extended, files=extended.files | files)
    (tmp_path / "report.html").write_text(report_page(results), encoding="utf-8")
    with opened(tmp_path / "report.html") as page:
        assert "made-up" not in page.inner_text("#indicator") and page.inner_text("#obstacles") == "It needs more."
        assert NEEDS_COUNTS in page.inner_text("#excess") and NEEDS_COUNTS in page.inner_text("#life-note")
        assert "observed rates" in traces(page, "life") and "direct" not in traces(page, "life")
    lacking = {sheet.name: sheet.method for sheet in indicator_sheets(results) if sheet.table is None}
    assert lacking == {"Made up": "It needs more.", "Direct figures": NEEDS_COUNTS, "Excess deaths": NEEDS_COUNTS}


@pytest.mark.workflow
@pytest.mark.xdist_group("study")
def test_without_room_only_the_first_series_stays(extended):
    described, arrays = series_data(extended, extended.study.runs, room=0)
    assert {name.split("/")[0] for name in arrays} == {"life_expectancy-0"}
    assert {"life expectancy at 65", "made-up rate"} <= set(described["leftOut"])
    described, arrays = views_data(extended, room=0)
    assert not arrays and "life_expectancy_gap.nc" in described["gap"]["note"]


def test_a_base_year_that_stands_out_is_noticed():
    value = xr.DataArray([[77.6, 79.2, 78.4], [78.0, 78.2, 78.1], [77.0, 78.0, 79.0]], dims=("area", "year"))
    value = value.assign_coords(year=[2013, 2014, 2015])
    assert has_odd_base(value, 0.9, 2014).values.tolist() == [True, False, False]
    assert not has_odd_base(value, 0.9, 2013).any()
