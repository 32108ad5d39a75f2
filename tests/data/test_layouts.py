"""One simulated panel, laid out in many ways and languages, always gives the same cube."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from mortflow import DataWarning, InputError, life_table, read_data
from panels import ABRIDGED, assert_same, count_of, grouped, labelled, panel, tidy

pytestmark = pytest.mark.filterwarnings("error::mortflow.DataWarning")
CUBE = panel()
GROUPS = grouped(CUBE, ABRIDGED)
TABLE = labelled(CUBE)
KEYS = ["region", "sex", "year", "age"]
NORTH = CUBE.sel(prefecture=["North"])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(table, **options):
    table.to_csv("data.csv", index=False)
    return read_data("data.csv", **options)


def wide(measure, key, table=TABLE):
    keys = [key] if isinstance(key, str) else key
    return table.pivot_table(measure, [name for name in KEYS if name not in keys], keys, sort=False)


LANGUAGES = {
    "German": (
        "Bundesland Geschlecht Jahr Alter Gestorbene Bevölkerung",
        "weiblich männlich",
        "{}-Jährige",
        "{} Jahre und mehr",
    ),
    "French": ("Département Sexe Année Âge Décès Population", "F H", "{} ans", "{} ans ou plus"),
    "Spanish": ("Provincia Sexo Periodo Edad Defunciones Población", "M H", "{} años", "{} y más años"),
    "Italian": ("Territorio Sesso Anno Età Morti Popolazione", "femmine maschi", "{} anni", "{} anni e più"),
    "Finnish": ("Alue Sukupuoli Vuosi Ikä Kuolleet Keskiväkiluku", "Naiset Miehet", "{}", "{} -"),
    "Polish": ("Województwo Płeć Rok Wiek Zgony Ludność", "K M", "{} lat", "{} lat i więcej"),
    "Japanese": ("都道府県 性別 年次 年齢 死亡数 人口", "女 男", "{}歳", "{}歳以上"),
}


@pytest.mark.parametrize("language", LANGUAGES)
def test_languages(language):
    names, sexes, single, last = LANGUAGES[language]
    table = TABLE.assign(age=[last.format(100) if age == "100+" else single.format(age) for age in TABLE.age])
    table = table.replace(dict(zip(["female", "male"], sexes.split(), strict=True))).set_axis(names.split(), axis=1)
    assert_same(read(table.iloc[:, ::-1]), CUBE)


@pytest.mark.parametrize(
    ("infants", "span", "last"),
    [
        ("< 1 year", "{a}-{b} years", "85+ years"),
        ("unter 1 Jahr", "{a} bis unter {c} Jahre", "85 Jahre und älter"),
        ("0 jaar", "{a} tot {c} jaar", "85 jaar of ouder"),
        ("Menores de un año", "De {a} a {b} años", "85 y más"),
        ("Y_LT1", "Y{a}-{b}", "Y_GE85"),
        ("[0,1)", "[{a},{c})", "[85,Inf)"),
        ("0歳", "{a}～{b}歳", "85歳以上"),
        ("00", "{a:02}_{b:02}", "85_120"),
        ("0 éves", "{a}–{b} éves", "85 éves és idősebb"),
    ],
)
def test_ways_to_write_groups(infants, span, last):
    names = [span.format(a=a, b=c - 1, c=c) for a, c in pairwise(ABRIDGED[1:])]
    assert_same(read(tidy(GROUPS.reset_coords(drop=True).assign_coords(age=[infants, *names, last]))), GROUPS)


@pytest.mark.parametrize("key", ["sex", "age", "region"])
def test_a_sum_is_a_total_in_any_language(key):
    cube = panel(("East", "North", "South"))
    table = labelled(cube)
    totals = table.groupby([name for name in KEYS if name != key], as_index=False)[["deaths", "exposure"]].sum()
    result = read(pd.concat([table, totals.assign(**{key: "Jami"})]))
    assert_same(result, cube)
    assert count_of(result, "Jami")
    if key != "region":
        with pytest.raises(InputError, match=r"row \d+.*'Jami'.*_codes"):
            read(pd.concat([table, totals.assign(**{key: "Jami", "deaths": totals.deaths // 2})]))


@pytest.mark.parametrize("names", [("Coast", "Hills", "Land"), ("XA1", "XA2", "XA")])
def test_subtotals_of_regions(names):
    cube = panel(("XA11", "XA12", "XA21", "XA22"))
    table = labelled(cube)

    def total(name, rows):
        return rows.groupby(KEYS[1:], as_index=False)[["deaths", "exposure"]].sum().assign(region=name)

    halves = [table[table.region.str.startswith(start)] for start in ("XA1", "XA2")]
    parts = [total(names[2], table), total(names[0], halves[0]), halves[0], total(names[1], halves[1]), halves[1]]
    assert_same(read(pd.concat(parts)), cube)


@pytest.mark.parametrize("key", ["sex", "year", "age", "region", ["sex", "year"], ["year", "sex"]], ids=str)
@pytest.mark.parametrize("names", [("deaths", "population"), ("a1", "b1")], ids=["named", "by size"])
def test_any_key_across_the_header_of_two_files(key, names):
    for measure, name in zip(("deaths", "exposure"), names, strict=True):
        wide(measure, key).to_csv(f"{name}.csv", sep=";")
    assert_same(read_data([f"{name}.csv" for name in names]), CUBE)


@pytest.mark.parametrize("key", ["sex", "year", "age", "region"])
def test_measures_above_a_key_with_merged_cells(key):
    wide(["deaths", "exposure"], key).to_excel("data.xlsx", startrow=2)
    assert_same(read_data("data.xlsx"), CUBE)


def test_columns_with_no_names_under_a_title():
    for measure, title in (("deaths", "Döda efter region, kön, ålder och år"), ("exposure", "Medelfolkmängd")):
        with pd.ExcelWriter(f"{len(title)}.xlsx", engine="openpyxl") as book:
            wide(measure, "year").rename_axis(index=[None] * 3, columns=None).to_excel(book, startrow=2)
            book.sheets["Sheet1"]["A1"] = title
    assert_same(read_data("."), CUBE)


@pytest.mark.parametrize("key", ["sex", "year", "region", "measure"])
@pytest.mark.parametrize("in_sheets", [True, False])
def test_any_key_in_a_name(key, in_sheets):
    table = TABLE.melt(KEYS, var_name="measure") if key == "measure" else TABLE
    parts = {str(name): rows.drop(columns=key) for name, rows in table.groupby(key)}
    if in_sheets:
        with pd.ExcelWriter("data.xlsx", engine="openpyxl") as book:
            for name, rows in parts.items():
                rows.to_excel(book, sheet_name=name.title(), index=False)
    else:
        for name, rows in parts.items():
            rows.to_csv(f"{name}.csv" if key == "region" else f"table_{name}.csv", index=False)
    assert_same(read_data("."), CUBE)


def test_several_keys_in_one_name():
    for (measure, region, sex), rows in TABLE.melt(KEYS).groupby(["variable", "region", "sex"]):
        rows[["year", "age", "value"]].to_csv(f"{region}_{measure}_{sex[0]}.csv", index=False)
    assert_same(read_data("."), CUBE)


def test_a_column_that_names_the_measure():
    assert_same(read(TABLE.melt(KEYS, var_name="indicator").replace({"exposure": "Mid-year population"})), CUBE)


def test_eurostats_tsv_with_flags_and_january_populations():
    cube = panel(("XA11", "XA12"), years=(2000, 2003))
    codes = {"0": "Y_LT1", "100+": "Y_OPEN"}
    table = labelled(cube).assign(age=lambda t: [codes.get(a, f"Y{a}") for a in t.age], sex=lambda t: t.sex.str[0])
    for measure, name, last in (("deaths", "demo_r_magec", 2002), ("exposure", "demo_r_d2jan", 2003)):
        cells = wide(measure, "year", table[table.year <= last]).map("{} p".format)
        cells.index = [f"A,NR,{sex.upper()},{age},{region}" for region, sex, age in cells.index]
        cells.rename_axis("freq,unit,sex,age,geo\\TIME_PERIOD").to_csv(f"{name}.tsv", sep="\t")
    result = read_data(".")
    assert_same(result, cube.isel(year=slice(3)), ["deaths"])
    np.testing.assert_allclose(result.exposure, (cube.exposure[:, :, :3].values + cube.exposure[:, :, 1:].values) / 2)


@pytest.mark.parametrize(("timing", "years"), [("start-of-year", [2000, 2001]), ("end-of-year", [2001, 2002])])
def test_populations_become_exposures(timing, years):
    result = read(TABLE, population=timing)
    assert result.year.values.tolist() == years and count_of(result, "at both their ends") == 1
    assert_same(result, CUBE.sel(year=years), ["deaths"])
    np.testing.assert_allclose(result.exposure, CUBE.exposure.rolling(year=2).mean().dropna("year"))


@pytest.mark.parametrize("name", ["Population on 1 January", "Bevölkerung am 31.12.", "Población a 1 de enero"])
def test_a_population_on_a_date_becomes_an_exposure(name):
    table = TABLE.rename(columns={"exposure": name})
    with pytest.warns(DataWarning, match=r"mid-year.*200[02] is left out.*data\.population"):
        np.testing.assert_allclose(read(table).exposure, CUBE.exposure.rolling(year=2).mean().dropna("year"))
    with pytest.warns(DataWarning, match="used as it stands"):
        assert_same(read(table, years=[2000, 2002]), CUBE)
    assert_same(read(table, columns={"exposure": name}, population="mid-year"), CUBE)


def test_m_is_men_only_beside_women():
    women = CUBE.sel(sex=["female"])
    table = (
        labelled(women, ["deaths", "exposure", "rate"])
        .drop(columns="sex")
        .set_axis(["region", "year", "age", *"DEM"], axis=1)
    )
    assert_same(read(table, sex="female", columns={"deaths": "D", "exposure": "E"}), women)
    assert_same(read(table.drop(columns=["D", "E"]), sex="female"), women, ["rate"])
    with pytest.raises(InputError, match=r"data\.(sex|columns)"):
        read(table.drop(columns=["D", "E"]))
    with pytest.raises(InputError, match=r"data\.sex is female.*male"):
        read(labelled(women).assign(sex="M"), sex="female")


def life_columns():
    table = life_table(CUBE.rate)
    columns = {
        "mx": CUBE.rate,
        "qx": table.death_probability,
        "lx": 1e5 * table.survivors,
        "Lx": 1e5 * table.person_years,
    }
    return labelled(CUBE.assign(**columns, dx=columns["lx"] * columns["qx"]), [*columns, "dx"])


@pytest.mark.parametrize("columns", ["mx dx Lx", "lx dx Lx", "mx qx lx dx", "mx dx", "qx lx"])
def test_a_life_table_gives_rates_alone(columns):
    result = read(life_columns()[KEYS + columns.split()])
    assert list(result) == ["rate"]
    assert_same(result.sel(age=slice(99)), CUBE.sel(age=slice(99)), ["rate"], rtol=1e-3)


def test_commutation_columns_are_refused():
    table = life_columns().assign(Dx=lambda t: t.lx * 0.97 ** (t.index % 101), Cx=lambda t: t.Dx * t.qx * 0.97)
    table["Mx"] = table[::-1].groupby(KEYS[:3]).Cx.cumsum() / 1e5
    with pytest.raises(InputError, match="commutation"):
        read(table[[*KEYS, "Dx", "Cx", "Mx"]])
    with pytest.raises(InputError, match="do not rise with age"):
        read(table[[*KEYS, "Mx"]])


def test_another_dimension_is_named_and_can_be_chosen():
    table = pd.concat([TABLE.assign(cause="any"), TABLE.assign(cause="cancer", deaths=TABLE.deaths // 3)])
    with pytest.raises(InputError, match=r"(?s)'cause' tells them apart.*where: \{cause: any\}"):
        read(table)
    assert_same(read(table, where={"cause": "any"}), CUBE)


def test_a_lost_region_column_is_named():
    with pytest.raises(InputError, match="No column gives the region"):
        read(TABLE.drop(columns="region"))


def test_the_finer_of_two_region_columns():
    assert_same(read(TABLE.assign(country="Simland", **{"region code": TABLE.region.str[0]})), CUBE)


def test_files_of_one_place_join_whatever_their_names():
    for measure, name in (("deaths", "deaths_by_age"), ("exposure", "population final")):
        labelled(NORTH, [measure]).drop(columns="region").to_csv(f"{name}.csv", index=False)
    assert_same(read_data(".").assign_coords(prefecture=["North"]), NORTH)
