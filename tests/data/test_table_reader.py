"""Tables as people save them give the same cube as a clean file."""

import gzip

import numpy as np
import pandas as pd
import pytest

from mortflow import DataWarning, read_data
from panels import assert_same, count_of, panel, tidy

CUBE = panel()
TABLE = tidy(CUBE)
CLEAN = TABLE.to_csv(index=False)


def read(tmp_path, content, name="data.csv", **options):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_data(path, **options)


def with_ages(last):
    return TABLE.assign(age=TABLE.age.astype(str).replace("100", last)).to_csv(index=False)


def grouped(mark, decimal):
    exposure = TABLE.exposure.map(lambda value: f"{value:,.2f}".translate({ord(","): mark, ord("."): decimal}))
    return TABLE.assign(exposure=exposure, deaths=TABLE.deaths.astype(int))


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "thousands commas": grouped(",", ".").to_csv(index=False),
    "thousands points": grouped(".", ",").to_csv(index=False, sep=";"),
    "thousands spaces": grouped("\u00a0", ",").to_csv(index=False, sep=";"),
    "title and footnotes": f"Deaths by year and age\n\n{CLEAN}\nSource: simulated, 2024\n",
    "blank rows": CLEAN.replace("\nSouth", "\n,,,,,\n\nSouth"),
    "stray spaces": CLEAN.replace(",", " , "),
    "shuffled": TABLE.sample(frac=1, random_state=0)[TABLE.columns[::-1]].to_csv(index=False),
    "exact duplicates": pd.concat([TABLE, TABLE.head(5)]).to_csv(index=False),
    "100+": with_ages("100+"),
    "100 and over": with_ages("100 and over"),
    "usual names": TABLE.set_axis(["State", "Gender", "Year", "Age", "Deaths", "Population"], axis=1).to_csv(),
    "F and M": CLEAN.replace("female", "F").replace("male", "M"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variant(tmp_path, variant):
    assert_same(read(tmp_path, VARIANTS[variant]), CUBE)


@pytest.mark.parametrize("encoding", ["cp932", "utf-8", "utf-16"])
def test_japanese(tmp_path, encoding):
    cube = panel(["北海道", "東京都", "沖縄県"])
    table = tidy(cube).replace({"female": "女", "male": "男"})
    table.columns = ["都道府県", "性別", "年", "年齢", "死亡数", "人口"]
    assert_same(read(tmp_path, table.to_csv(index=False).encode(encoding)), cube)


def test_windows_1252(tmp_path):
    cube = panel(["Baden-Württemberg", "Québec", "Île-de-France"])
    assert_same(read(tmp_path, tidy(cube).to_csv(index=False).encode("cp1252")), cube)


def test_names_stay_text(tmp_path):
    cube = panel(["007", "1e5", "NA", "a, b", "null"])
    assert_same(read(tmp_path, tidy(cube).to_csv(index=False)), cube)


def test_xlsx_with_a_title_and_a_sheet_of_notes(tmp_path):
    with pd.ExcelWriter(tmp_path / "data.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"Notes": ["simulated"]}).to_excel(book, sheet_name="About")
        TABLE.to_excel(book, sheet_name="Data", index=False, startrow=3)
    assert_same(read_data(tmp_path / "data.xlsx"), CUBE)


def test_one_file_per_region(tmp_path):
    for name, rows in TABLE.groupby("region"):
        rows.drop(columns="region").to_csv(tmp_path / f"{name}.csv", index=False)
    assert_same(read_data(tmp_path), CUBE)
    assert_same(read_data(str(tmp_path / "*.csv")), CUBE)
    named = read_data({"A": str(tmp_path / "North.csv"), "B": str(tmp_path / "South.csv")})
    assert_same(named, CUBE.assign_coords(prefecture=["A", "B"]))


def test_sexes_side_by_side(tmp_path):
    wide = TABLE.pivot(index=["region", "year", "age"], columns="sex")
    wide.columns = ["_".join(column) for column in wide.columns]
    assert_same(read(tmp_path, wide.assign(deaths_total=0).to_csv()), CUBE)


def test_rates_with_exposures(tmp_path):
    assert_same(read(tmp_path, tidy(CUBE, ["rate", "exposure"]).rename(columns={"rate": "mx"}).to_csv()), CUBE)


@pytest.mark.parametrize(("scale", "change"), [(1, lambda r: r), (1000, lambda r: 1000 * r), ("log10", np.log10)])
def test_rates_alone(tmp_path, scale, change):
    cube = panel(ages=slice(60, 95))
    table = tidy(cube, ["rate"]).assign(rate=lambda t: change(t.rate))
    result = read(tmp_path, table.to_csv(index=False), rate_scale=scale)
    assert_same(result, cube, ["rate"])
    assert "exposure" not in result
    assert count_of(result, "without exposures") == 12


def test_own_names_and_sex_codes(tmp_path):
    table = TABLE.replace({"male": "1", "female": "2"}).rename(columns={"year": "Jahr", "deaths": "Tote"})
    options = {"columns": {"year": "Jahr", "deaths": "Tote"}, "sex_codes": {1: "male", 2: "female"}}
    assert_same(read(tmp_path, table.to_csv(index=False), **options), CUBE)


@pytest.mark.parametrize("key", ["sex", "age", "region"])
def test_totals_are_dropped_with_a_note(tmp_path, key):
    others = [name for name in ("region", "sex", "year", "age") if name != key]
    totals = TABLE.groupby(others, as_index=False)[["deaths", "exposure"]].sum().assign(**{key: "Total"})
    result = read(tmp_path, pd.concat([TABLE, totals]).to_csv(index=False))
    assert_same(result, CUBE)
    assert count_of(result, "total rows") > 0


def test_a_short_record_beside_a_long_one(tmp_path):
    whole = panel(years=(2000, 2009)).isel(prefecture=[0, 0]).assign_coords(prefecture=["North", "South"])
    table = tidy(whole)
    table.assign(deaths=table.deaths.where((table.region == "North") | (table.year >= 2006))).dropna().to_csv(
        tmp_path / "data.csv", index=False
    )
    with pytest.warns(DataWarning, match="South starts in 2006, so the study does too.*data.years: all"):
        assert read_data(tmp_path / "data.csv").year[0] == 2006
    with pytest.warns(DataWarning, match="South start late"):
        cube = read_data(tmp_path / "data.csv", years="all")
    is_recorded = (whole.prefecture == "North") | (whole.year >= 2006)
    np.testing.assert_allclose(cube.deaths, whole.deaths.where(is_recorded))
    assert count_of(cube, "that a region lacks") == 6


def test_years_that_only_some_regions_have(tmp_path):
    result = read(tmp_path, TABLE.query("not (region == 'South' and year == 2000)").to_csv(index=False))
    assert_same(result, CUBE.sel(year=[2001, 2002]))
    assert count_of(result, "only some regions") == 1


def test_three_thousand_regions(tmp_path):
    cube = panel([f"R{i:04}" for i in range(3000)], years=(2000, 2001), ages=slice(60, 64))
    assert_same(read(tmp_path, tidy(cube).to_csv(index=False)), cube)
