"""Simulated counts in the layouts that statistics offices serve."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from mortflow import DataWarning, InputError, read_data
from mortflow.data.quality import cautions_of
from mortflow.data.read import check
from mortflow.data.settings import DataSettings
from office_tables import (
    CUBE,
    DEATHS,
    KEYS,
    NORTH,
    PEOPLE,
    SINGLE,
    TABLE,
    across,
    followed,
    in_parts,
    life_columns,
    with_total,
    write,
)
from panels import assert_same, labelled, panel

pytestmark = [pytest.mark.filterwarnings("error::mortflow.DataWarning"), pytest.mark.usefixtures("beside_people")]


def test_a_long_table_with_many_columns_of_codes():
    table = with_total(DEATHS.assign(sex=DEATHS.sex.map({"female": "Females", "male": "Males"})), "sex", "Both sexes")
    table = with_total(
        table.assign(age="Age at time of death, " + table.age + " years"), "age", "Age at time of death, all ages"
    )
    table = pd.DataFrame(
        {
            "REF_DATE": table.year,
            "GEO": table.region,
            "DGUID": "2016A000" + table.region.str.len().astype(str),
            "Age at time of death": table.age,
            "Sex": table.sex,
            "Characteristics": "Number of deaths",
            "UOM": "Number",
            "UOM_ID": 223,
            "SCALAR_FACTOR": "units",
            "VECTOR": "v" + table.groupby(["region", "age", "sex"]).ngroup().astype(str),
            "COORDINATE": "1.2.3",
            "VALUE": table.deaths,
            "STATUS": "",
            "DECIMALS": 0,
        }
    )
    rates = table.assign(Characteristics="Age-standardised rate per 1,000", UOM="Rate", VALUE=4.2, DECIMALS=1)
    assert_same(read_data([write("13100710.csv", pd.concat([table, rates])), "people.csv"]), CUBE)


def test_titles_unnamed_keys_dashes_and_a_rule_below():
    table = with_total(DEATHS.query("region == 'North'").drop(columns="region"), "age", "Insgesamt")
    cells = across(table.replace({"female": "weiblich", "male": "männlich"}), "year").rename_axis([None, None])
    above = "Tabelle: 12613-0003\nGestorbene: Jahre, Geschlecht, Altersjahre;;;;\nGestorbene (Anzahl);;;;"
    below = "__________\n© Ein Amt, 2024 | Stand: 01.03.2024 / 10:15:00"
    write("12613-0003.csv", above, cells, below, sep=";", index=True)
    assert_same(read_data(["North exposure.csv", "12613-0003.csv"]), NORTH)


def test_dates_across_the_header_give_the_day_of_the_count():
    cells = across(PEOPLE, "year", "exposure").rename(columns="31.12.{}".format)
    write("12411.csv", "Bevölkerung: Stichtag, Geschlecht, Altersjahre", cells, sep=";", index=True)
    result = read_data([write("deaths.csv", DEATHS.query("year > 2000")), "12411.csv"])
    np.testing.assert_allclose(result.exposure, CUBE.exposure.rolling(year=2).mean().dropna("year"))


@pytest.mark.parametrize(
    ("notes", "timing"),
    [
        ("Reference time:\n1.1.", "start-of-year"),
        ("Latest update:\n1 January\n\nReference period:\n31 December each year", "end-of-year"),
        ("The regions are those of 1 January 2024.\nThe population is that of 31 December.", "end-of-year"),
        ("Age is that on 31 December.", None),
    ],
)
def test_notes_give_the_day_of_the_count(notes, timing):
    write("table.csv", "Population", across(PEOPLE, "year", "exposure"), "", notes, index=True)
    paths = [write("deaths.csv", DEATHS.query("year == 2001")), "table.csv"]
    if timing:
        assert_same(read_data(paths), read_data(paths, population=timing))
    else:
        with pytest.warns(DataWarning, match="does not say when") as said:
            assert_same(read_data(paths), CUBE.sel(year=[2001]))
        assert len(said) == 1
        assert not cautions_of(read_data(paths, population="mid-year"))


def test_a_year_before_a_change_of_territory_ends_with_the_old_one():
    larger = PEOPLE.assign(exposure=PEOPLE.exposure * np.where(PEOPLE.year > 2000, 1.2, 1))
    people = pd.concat(
        [larger.astype({"year": str}).replace({"2001": "2001+"}), PEOPLE.query("year == 2001").assign(year="2001-")]
    )
    deaths = DEATHS.assign(deaths=DEATHS.deaths * np.where(DEATHS.year > 2000, 1.2, 1))
    result = read_data([write("deaths.csv", deaths), write("people.csv", people)], population="start-of-year")
    means = CUBE.exposure.rolling(year=2).mean().dropna("year")
    np.testing.assert_allclose(result.exposure, means * np.array([1, 1.2])[:, None])


def test_estimates_in_coded_columns_with_a_coded_total():
    table = with_total(with_total(labelled(SINGLE, ["exposure"]), "age", "999"), "sex", "0")
    cells = across(table.replace({"female": "2", "male": "1", "100+": "100"}), "year", "exposure").rename(
        columns="POPEST{}_CIV".format
    )
    cells = cells.reset_index().rename(columns={"region": "NAME", "sex": "SEX", "age": "AGE"})
    cells.insert(3, "ESTBASE2000_CIV", cells.POPEST2000_CIV - 1)
    cells.insert(0, "STATE", cells.NAME.map({"North": 1, "South": 2}))
    cells.insert(0, "SUMLEV", 40)
    paths = [write("deaths.csv", labelled(SINGLE, ["deaths"])), write("sc-est.csv", cells)]
    assert_same(read_data(paths, sex_codes={1: "male", 2: "female"}), SINGLE)


def test_coded_sexes_get_advice_that_works():
    table = TABLE.replace({"male": "1", "female": "2"})
    assert_same(followed("1: 'male'", write("data.csv", table)), CUBE)


def test_an_area_column_with_a_total_and_footnotes_in_a_table_of_their_own():
    table = pd.concat([DEATHS.assign(Area="Total"), DEATHS.assign(Area="Urban", deaths=DEATHS.deaths // 2)])
    table = table.rename(columns={"region": "Country or Area", "deaths": "Value"})
    table = table.assign(
        **{"Record Type": "Data tabulated by year of occurrence", "Source Year": table.year + 2, "Value Footnotes": "1"}
    )
    write("export.csv", table, "", "footnoteSeqID,Footnote", '1,"Data refer to residents."', '2,"Provisional."')
    assert_same(read_data(["export.csv", "people.csv"]), CUBE)


@pytest.mark.parametrize("has_totals", [False, True])
def test_headings_in_the_column_of_ages(has_totals):
    lines = ["Deaths", "Age,2000,2001,2002"]
    for sex, rows in across(DEATHS.query("region == 'North'"), "year").groupby("sex"):
        lines.append(",".join([sex.title() + "s", *(rows.sum().astype(str) if has_totals else [])]))
        lines += rows.droplevel(["region", "sex"]).to_csv(header=False).splitlines()
    assert_same(read_data(["North exposure.csv", write("table.csv", *lines)]), NORTH)


def test_outer_labels_on_rows_of_their_own():
    lines = ["Deaths by region, sex, age and time", ",,,2000,2001,2002"]
    for region, own in across(DEATHS, "year").groupby("region"):
        lines.append(f"{region},,,,,")
        for sex, rows in own.groupby("sex"):
            lines += [f",{sex},,,,", *(f",,{line}" for line in rows.droplevel([0, 1]).to_csv(header=False).split())]
    assert_same(read_data([write("table.csv", *lines), "people.csv"]), CUBE)


def test_sexes_and_ages_in_the_headings():
    cells = across(labelled(SINGLE, ["deaths"]).replace({"100+": "100"}), ["sex", "age"])
    cells.columns = [f"{sex[0].upper()}{age}" for sex, age in cells.columns]
    people = write("people.csv", labelled(SINGLE, ["exposure"]))
    assert_same(read_data([write("deaths.csv", cells.assign(Total=cells.sum(axis=1)), index=True), people]), SINGLE)


def test_life_tables_of_three_years_side_by_side():
    with pd.ExcelWriter("North.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"Contents": ["Notes", "1999-2001"], "Page": [1, 2]}).to_excel(
            book, sheet_name="Contents", index=False
        )
        for year in (2000, 2001, 2002):
            name = f"{year - 1}-{year + 1}"
            for column, (sex, rows) in zip((7, 0), life_columns(year).groupby("sex"), strict=True):
                rows[["age", "mx", "qx", "lx", "dx"]].to_excel(
                    book, sheet_name=name, startrow=5, startcol=column, index=False
                )
                book.sheets[name].cell(5, column + 1, f"{sex.title()}s")
            book.sheets[name]["A1"], book.sheets[name]["A4"] = "National life tables", "This sheet has two tables."
    with pytest.warns(DataWarning, match="several years"):
        assert_same(read_data("North.xlsx"), SINGLE.sel(prefecture=["North"]).fillna(0.5), ["rate"])


def test_a_life_table_whose_functions_are_labels():
    table = pd.concat(map(life_columns, (2000, 2001, 2002))).melt(KEYS, var_name="Funciones", value_name="Total")
    names = {"mx": "Tasa de mortalidad", "qx": "Riesgo de muerte", "lx": "Supervivientes", "dx": "Defunciones teóricas"}
    table = table.assign(Total=table.Total * np.where(table.Funciones.isin(["mx", "qx"]), 1000, 1)).replace(names)
    result = followed("1000", write("27153.csv", table, sep=";", decimal=","))
    assert list(result) == ["rate"]
    assert_same(result, SINGLE.sel(prefecture=["North"]).fillna(0.5), ["rate"])


def test_one_file_has_codes_before_the_names():
    coded = DEATHS.replace({"North": "0114 North", "South": "0115 South"})
    assert_same(read_data(["people.csv", write("deaths.csv", coded)]), CUBE)


def test_namesakes_are_told_apart_by_their_codes():
    cube = panel(["East", "North", "Vale (3)", "Vale (4)"])
    table = labelled(cube)
    table = table.assign(region=table.region.str.partition(" ")[0], nr=table.region.factorize()[0] + 1)
    assert_same(read_data(write("data.csv", table[["nr", *table.columns[:-1]]])), cube)


def test_two_places_of_different_names_get_advice():
    deaths = write("deaths.csv", DEATHS.query("region == 'North'"))
    people = write("people.csv", PEOPLE.query("region == 'North'").assign(region="Nord"))
    assert_same(followed("North", [deaths, people]), NORTH)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Month of death", range(1, 13)),
        ("kvartal", ["Q1", "Q2", "Q3", "Q4"]),
        ("Muaji", pd.date_range("2000", periods=12, freq="MS").month_name()),
    ],
)
def test_parts_of_a_year_are_summed(name, labels):
    assert_same(read_data([write("deaths.csv", in_parts(DEATHS, name, labels)), "people.csv"]), CUBE)


def test_months_in_the_labels_of_time_and_a_year_that_lacks_some():
    table = in_parts(DEATHS, "month", range(1, 13)).query("year < 2002 or month < 12")
    table = table.assign(year=table.year.astype(str) + table.month.map("M{:02}".format)).drop(columns="month")
    with pytest.warns(DataWarning, match="2002 lack some months"):
        result = read_data([write("deaths.csv", across(table, "year"), index=True), "people.csv"])
    assert_same(result, CUBE.sel(year=[2000, 2001]))


def test_populations_of_quarters_are_averaged():
    quarters = [
        PEOPLE.assign(year=PEOPLE.year.astype(str) + f"Q{q}", exposure=PEOPLE.exposure + 2 * q - 5)
        for q in (1, 2, 3, 4)
    ]
    assert_same(read_data([write("deaths.csv", DEATHS), write("people.csv", pd.concat(quarters))]), CUBE)


@pytest.mark.parametrize("whole", [False, True])
def test_days_of_infancy(whole):
    days = in_parts(DEATHS.query("age == '0'"), "age", ["under 1 day", "1-27 days", "1-11 months"])
    table = pd.concat([days, DEATHS if whole else DEATHS.query("age != '0'")])
    assert_same(read_data([write("deaths.csv", table), "people.csv"]), CUBE)


def test_days_that_overlap_are_refused():
    days = in_parts(DEATHS.query("age == '0'"), "age", ["0-6 days", "0-27 days", "28-364 days"])
    with pytest.raises(InputError, match="overlap"):
        read_data([write("deaths.csv", pd.concat([days, DEATHS.query("age != '0'")])), "people.csv"])


def test_a_population_that_is_repeated_for_each_cause_is_counted_once():
    assert_same(followed("sum", write("data.csv", in_parts(TABLE, "cause", ["cancer", "heart", "other"]))), CUBE)


def test_a_sum_passes_over_a_total_in_any_language():
    table = with_total(in_parts(PEOPLE, "gjendja", ["beqar", "martuar"], "exposure"), "gjendja", "gjithsej")
    assert_same(followed("sum", [write("deaths.csv", DEATHS), write("people.csv", table)]), CUBE)


def test_a_row_for_each_death():
    cube = SINGLE.assign(deaths=SINGLE.deaths // 40, exposure=SINGLE.exposure // 40)
    table = labelled(cube, ["deaths"]).replace({"100+": "103"})
    rows = table.loc[table.index.repeat(table.deaths), KEYS].sample(frac=1, random_state=0)
    rows.insert(0, "id", range(len(rows)))
    people = write("people.csv", labelled(cube, ["exposure"]))
    rows["cause"] = np.resize(["I21", "C34", "J18", "X70", "G30"], len(rows))
    assert_same(read_data([write("list.csv", rows), people]), cube, ["deaths", "exposure"])


@pytest.mark.parametrize("words", ["Population (thousands)", "Population, in 1,000", "Population ('000)"])
def test_thousands_where_the_file_says_so(words):
    table = TABLE.assign(exposure=TABLE.exposure / 1000).rename(columns={"exposure": words})
    assert_same(read_data(write("data.csv", table)), CUBE)


def test_thousands_where_it_does_not_get_advice():
    paths = [write("deaths.csv", DEATHS), write("people.csv", PEOPLE.assign(exposure=PEOPLE.exposure / 1000))]
    assert_same(followed("1000", paths), CUBE)


def test_rates_per_100000_where_the_heading_says_so():
    table = (
        labelled(CUBE, ["rate"]).assign(rate=lambda own: 1e5 * own.rate).rename(columns={"rate": "Deaths per 100,000"})
    )
    assert_same(read_data(write("data.csv", table)), CUBE, ["rate"])


def test_counts_rounded_to_base_3_are_not_suppressed():
    cube = CUBE.assign(deaths=(CUBE.deaths / 60).round() * 3, exposure=CUBE.exposure / 20)
    table = labelled(cube, ["deaths"]).query("deaths > 0 or year == 2000")
    with pytest.warns(DataWarning, match="read as 0"):
        result = read_data([write("deaths.csv", table), write("people.csv", labelled(cube, ["exposure"]))])
    assert_same(result, cube, ["deaths"])
    assert "deaths_at_most" not in result


BOTH = CUBE[["deaths", "exposure"]].sum("sex").expand_dims(sex=["both"]).transpose(*CUBE.deaths.dims)
TOGETHER = TABLE.groupby(["region", "year", "age"], as_index=False, sort=False).sum(numeric_only=True)


@pytest.mark.parametrize("how", ["label", "title", "setting", "one measure"])
def test_both_sexes_together(how):
    paths = {
        "label": [write("a.csv", TOGETHER.assign(sex="Total"))],
        "title": [write("b.csv", "Sex,Both sexes", "", TOGETHER)],
        "setting": [write("c.csv", TOGETHER)],
        "one measure": [write("d.csv", TOGETHER.assign(sex="T").drop(columns="exposure")), "people.csv"],
    }[how]
    with pytest.warns(DataWarning, match="both sexes"):
        result = followed("both", paths) if how == "setting" else read_data(paths)
    assert_same(result, BOTH, ["deaths", "exposure"])
    if how in ("label", "title"):
        with pytest.raises(InputError, match=r"data\.sex is female"):
            read_data(paths, sex="female")


def test_settings_for_one_file_each():
    with pd.ExcelWriter("book.xlsx", engine="openpyxl") as book:
        odd = in_parts(DEATHS, "a", ["x", "y"]).assign(unit="NR")
        pd.concat([odd, odd.assign(unit="PC", deaths=1)]).set_axis([*"pqrst", "a", "unit"], axis=1).to_excel(
            book, sheet_name="T1", startrow=130, index=False
        )
        PEOPLE.assign(exposure=PEOPLE.exposure / 100).to_excel(book, sheet_name="T2", index=False, header=False)
    columns = {"region": 1, "sex": 2, "year": 3, "age": 4}
    deaths = {
        "sheet": "T1",
        "header_row": 131,
        "columns": {"age": 4, "region": "p"},
        "sum": ["a"],
        "where": {"unit": "NR"},
    }
    people = {"sheet": "T2", "header_row": 0, "columns": columns, "measure": "exposure", "scale": 100}
    result = read_data([{"file": "book.xlsx"} | own for own in (deaths, people)], population="mid-year")
    assert_same(result, CUBE)


def test_a_mistake_in_an_entry_is_named():
    with pytest.raises(InputError, match=r"entry for people.csv.*Did you mean 'sheet'"):
        read_data([{"file": "people.csv", "shet": "T1"}])


def test_an_owner_file_of_excel_is_passed_over():
    Path("~$people.xlsx").write_bytes(b"\x04user")
    assert_same(read_data([write("deaths.csv", DEATHS), "people.csv", "~$people.xlsx"]), CUBE)


def test_check_shows_each_dimension_and_a_section_that_says_the_same():
    table = with_total(in_parts(DEATHS, "cause", ["cancer", "other"]), "cause", "All causes")
    write("t1.csv", across(table, "year").rename_axis([None, "Gjinia", None, "cause"]), index=True)
    text = check(DataSettings(path=["t1.csv", "people.csv"]))
    for line in (
        "region: column 1 (North, South)",
        "sex: the column 'Gjinia'",
        "year: the header's row 1",
        "age: column 3",
    ):
        assert line in text
    section = yaml.safe_load(text.partition("says the same:")[2])["data"]
    assert section["path"][0]["where"] == {"cause": ["All causes"]} and section["path"][0]["measure"] == "deaths"
    assert_same(read_data(**section), CUBE)
