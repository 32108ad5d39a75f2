"""A study with variants, some of which bring files of their own."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from browser import opened
from mortflow.config import load_study
from panels import ABRIDGED, grouped, labelled, panel
from studies import Study

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("variants"), pytest.mark.filterwarnings("ignore")]
VARIANTS = {
    "faster": {"extra_improvement": 0.005},
    "own trend": {"reference": "none", "future_shocks": False},
    "neighbours": {"reference": "others.csv"},
    "official": {"national": "official.csv", "rate_factor": 0.8},
}
CONFIG = {
    "name": "varied",
    "data": {"path": "counts.csv", "population": "mid-year"},
    "models": ["coherent"],
    "backtest": {"test_years": 1, "horizon": 1},
    "intervals": {"methods": ["paths"]},
    "paths": {"count": 50},
    "forecast": {"horizon": 12, "shock_half_life": 2, "variants": VARIANTS},
    "batch": {"origins": "all", "horizons": "all"},
}
WITHOUT_FIGURES = ("--omit-from", "draw_figures", "draw_fits")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("variants"), CONFIG)
    counts = labelled(grouped(panel(years=(2008, 2019)), ABRIDGED))
    counts.to_csv(study.folder / "counts.csv", index=False)
    labelled(grouped(panel(list("ABC"), (2005, 2019), seed=2), ABRIDGED)).to_csv(
        study.folder / "others.csv", index=False
    )
    nation = counts.groupby(["sex", "age"], sort=False)[["deaths", "exposure"]].sum()
    rates = pd.concat(dict.fromkeys(range(2020, 2032), nation.deaths / nation.exposure), names=["year"])
    rates.rename("rate").to_csv(study.folder / "official.csv")
    study.run(*WITHOUT_FIGURES)
    return study


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_is_another_call_of_forecast(study, name, monkeypatch):
    monkeypatch.chdir(study.folder)
    called = mortflow.forecast("counts.csv", 12, count=50, shock_half_life=2, **VARIANTS[name])
    stored = mortflow.open_cube(study.out / f"variants/{name}/rates.nc")
    assert stored.assumptions == called.assumptions
    xr.testing.assert_allclose(mortflow.summarise(stored), mortflow.summarise(called))
    rows = study.table("indicators/variants.csv").query("variant == @name and indicator == 'standardised_rate'")
    np.testing.assert_allclose(rows.value, mortflow.summarise(called, "standardised_rate").value.values.ravel(), 1e-5)


def test_the_central_forecast_stands_beside_them_with_its_published_values(study):
    table = study.table("indicators/variants.csv")
    assert list(table)[:7] == ["variant", "indicator", "area", "sex", "year", "age", "value"]
    life = table.query("indicator == 'life_expectancy'").set_index(["area", "sex", "year", "age", "variant"]).value
    life = life.unstack()
    published = study.table("indicators/life_expectancy.csv").query("level == 0.95").set_index(life.index.names).value
    pd.testing.assert_series_equal(life.central, published.reindex(life.index), check_names=False)
    assert (life.faster > life.central).all() and life.round(2).T.drop_duplicates().shape[0] == 5


def test_the_report_and_the_workbook_show_the_improvement_and_the_variants(study):
    life = xr.load_dataset(study.out / "cubes/variants.nc").life_expectancy.sel(
        area="all", sex="both", age=0, year=2031
    )
    scale = study.table("forecast/coherent/builtin/improvement.csv").query(
        "sex == 'both' and age == 65 and year > 2020"
    )
    fall = 1 - (1 - scale.improvement).prod() ** (1 / 11)
    with opened(study.out / "report.html") as page:
        rows = page.locator("#variants tbody td:last-child").all_text_contents()
        assert rows == [f"{value:.1f}" for value in life.values]
        assert "national: official.csv, rate_factor: 0.8" in page.text_content("#variants")
        assert f"{fall:.2%}" in page.locator("#improvement tbody tr").last.inner_text()
    sheets = pd.read_excel(study.out / "tables/life_tables.xlsx", None)
    row = sheets["Variants"].query("Name == 'all' and Sex == 'both' and Year == 2031 and Age == 0")
    np.testing.assert_allclose(row.filter(like="Variant").iloc[0], life)
    assert sheets["Improvement"]["Age 65"].iloc[-1] == pytest.approx(fall, abs=1e-6)


def test_another_variant_repeats_no_forecast_and_no_backtest(study, tmp_path):
    shutil.copytree(study.folder, tmp_path, dirs_exist_ok=True)
    forecast = CONFIG["forecast"] | {"variants": VARIANTS | {"stress": {"rate_factor": 0.8}}}
    planned = Study(tmp_path, CONFIG | {"forecast": forecast}).planned(*WITHOUT_FIGURES)
    shown = {"write_tables", "write_workbook", "write_report"}
    assert planned - shown - {"all"} == {"forecast_variant", "compare_variants"}


def test_variants_may_all_be_commented_out():
    assert load_study(CONFIG | {"forecast": {"variants": None}}).forecast.variants == {}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variants": {"../up": {"rate_factor": 0.8}}}, "cannot name a folder"),
        ({"variants": {"Central": {"rate_factor": 0.8}}}, "name of the central forecast"),
        ({"variants": {"same": {}}}, "changes nothing"),
        ({"variants": {"far": {"rate_factr": 0.8}}}, "forecast.variants.far.rate_factr: .* mean 'rate_factor'"),
        ({"variants": {"low": 0.8}}, "forecast.variants.low: expected keys and values"),
        (
            {"variants": {"high": {"extra_improvement": 0.5}}},
            "forecast.variants.high.extra_improvement: 0.5 is not allowed",
        ),
        ({"variants": {"alone": {"reference": "none"}}, "catch_up": 0.02}, "Set catch_up to 0"),
        ({"variants": {"high": {"improvement": 0.02}}, "national": "official.csv"}, "national: null"),
    ],
)
def test_a_variant_that_cannot_be_made_is_refused(changes, message):
    with pytest.raises(mortflow.InputError, match=message):
        load_study(CONFIG | {"forecast": changes})
