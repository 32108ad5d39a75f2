"""Whole studies by cause, and of one cause alone."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import mortflow
from browser import opened, settle, traces
from studies import TINY, Study

pytestmark = [pytest.mark.workflow, pytest.mark.filterwarnings("ignore::mortflow.DataWarning")]
SETTINGS = {
    "name": "causes",
    "models": ["coherent"],
    "backtest": TINY["backtest"],
    "intervals": {"methods": ["paths"], "levels": [0.9]},
    "paths": {"count": 50},
    "forecast": {"horizon": 3},
    "batch": {"origins": "all", "horizons": "all"},
}
MARKUP = "<b>lungs</b>"


def study_of(folder, data, **settings):
    cube = mortflow.simulate(prefectures=3, years=(2009, 2020), causes=True)
    table = cube.cause_deaths.to_series().rename("deaths").to_frame().join(cube.exposure.to_series()).reset_index()
    table = table.assign(age=(table.age // 5 * 5).clip(upper=90)).replace({"respiratory": MARKUP})
    table.groupby(list(table.columns[:5])).sum().to_csv(folder / "simulated.csv")
    study = Study(folder, SETTINGS | {"data": {"path": "simulated.csv"} | data} | settings)
    study.run("--omit-from", "draw_figures", "draw_fits")
    return study


def test_a_study_by_cause(tmp_path):
    sets = {"two": ["circulatory", "neoplasms"]}
    study = study_of(tmp_path, {"causes": "cause"}, indicators={"cause_sets": sets})
    folder = study.out / "indicators"
    rate, whole = (xr.load_dataset(folder / name) for name in ("causes/standardised_rate.nc", "standardised_rate.nc"))
    np.testing.assert_allclose(rate.value.where(rate.is_set == 0).sum("cause"), whole.value, rtol=1e-5)
    gap, whole = (xr.load_dataset(folder / part / "life_expectancy_gap.nc") for part in ("causes", ""))
    for name in ("contribution", "change"):
        np.testing.assert_allclose(gap[name].sum("cause"), whole[name], atol=1e-5)
        np.testing.assert_allclose(gap[f"{name}_of_cause"].sum("cause"), whole[name].sum("age"), atol=1e-5)
    fall = gap.change_of_cause.sel(area="all", sex="both", year=2020).to_series()
    assert fall.idxmax() == "circulatory"  # Its simulated share falls fastest.

    outlook = mortflow.forecast(
        tmp_path / "simulated.csv", 3, causes="cause", count=50, levels=[0.9], with_estimates=True
    )
    wanted = mortflow.summarise(outlook, "standardised_rate", by="cause", cause_sets=sets, since=2010)
    np.testing.assert_allclose(rate.underlying_upper, wanted.underlying_upper, rtol=1e-4)
    change = study.table("indicators/causes/change.csv").set_index(["indicator", "area", "sex", "last_year", "cause"])
    assert change.lower["standardised_rate", "all", "both", 2023, "two"] == pytest.approx(
        wanted.change_lower.sel(area="all", sex="both", year=2023, cause="two").item(), rel=1e-4
    )
    direct = study.table("indicators/causes/direct.csv").query("area == 'all' and sex == 'both' and first_year == 2020")
    latest = rate.value.sel(area="all", sex="both", year=2020).to_series()
    counted = direct.query("indicator == 'standardised_rate'").set_index("cause").value
    np.testing.assert_allclose(counted, latest[counted.index], rtol=0.04)
    assert 0.01 < direct.query("indicator == 'ill_defined_share'").value.item() < 0.1
    assert study.table("indicators/causes/years_gained.csv").caution.str.contains("independent").all()

    sheet = pd.read_excel(study.out / "tables/life_tables.xlsx", "Causes").query("Year == 2020 and Sex == 'both'")
    np.testing.assert_allclose(sheet.query("Name == 'all'").iloc[:, 5], latest, rtol=1e-6)
    with opened(study.out / "report.html") as page:
        area = page.input_value("#prefecture")
        shown = rate.value.isel(area=int(area)).sel(sex="female")
        assert page.inner_text("#leading tbody td") == shown.sel(year=2020).drop_sel(cause="two").idxmax().item()
        page.click(f"#leading td:text-is('{MARKUP}')")
        settle(page)
        assert page.inner_text("#life-title").endswith(f"age-standardised death rate, {MARKUP}")
        np.testing.assert_allclose(traces(page, "life")["forecast"], shown.sel(cause=MARKUP)[-3:], atol=0.1)
        assert page.locator("#indicator option:disabled").count() == 3


def test_a_study_of_one_cause_says_so_everywhere_and_has_no_life_expectancy(tmp_path):
    study = study_of(tmp_path, {"where": {"cause": "circulatory"}})
    for path in study.out.rglob("*.nc"):
        cube = xr.load_dataset(path)
        assert "circulatory" in cube.attrs["part_of_deaths"], path
        in_years = {name for name in cube if cube[name].attrs.get("units") == "year" and "exposure" not in name}
        in_years -= {"horizon", "longest_horizon"}
        assert all(cube[name].isnull().all() for name in {*in_years, *{"annuity", "survivors"} & set(cube)}), path
    for path in study.out.rglob("*.csv"):
        assert path.stat().st_size < 200 or "only some causes" in path.read_text(encoding="utf-8"), path
    assert study.table("indicators/standardised_rate.csv").value.notna().all()
    assert "only some causes" in openpyxl.load_workbook(study.out / "tables/life_tables.xlsx")["Notes"]["B2"].value
    with opened(study.out / "report.html") as page:
        assert "only some causes (circulatory)" in page.inner_text("#answer") and not page.locator(".card").count()
        assert page.inner_text("#places-title").startswith("Age-standardised death rate")
