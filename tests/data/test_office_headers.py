"""Titles, tall headers, sheets and several files, as offices arrange them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mortflow import DataWarning, InputError, read_data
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
    with_total,
    write,
)
from panels import assert_same, hmd_text, labelled

pytestmark = [pytest.mark.filterwarnings("error::mortflow.DataWarning"), pytest.mark.usefixtures("beside_people")]
NORTH_DEATHS = DEATHS.query("region == 'North'").drop(columns="region")


def test_codes_and_names_under_no_heading():
    cells = across(DEATHS, "year").reset_index()
    cells.insert(0, "code", cells.region.map({"North": "01001", "South": "01002"}))
    write("table.csv", "Deaths", cells.set_axis(["", "", "", "", 2000, 2001, 2002], axis=1), sep=";")
    assert_same(read_data(["table.csv", "people.csv"]), CUBE)


def test_a_series_in_each_column_under_rows_of_remarks():
    cube = SINGLE.sel(prefecture=["North"])
    cells = across(labelled(cube, ["exposure"]), ["sex", "age"], "exposure").loc["North"]
    names = [f"Estimated Resident Population ;  {sex.title()} ;  {age} ;" for sex, age in cells.columns]
    remarks = {"Unit": "Persons", "Series Type": "Original", "Frequency": "Annual", "Collection Month": 6, "No. Obs": 3}
    lines = [",".join(["", *names]), *(",".join([name, *[str(text)] * len(names)]) for name, text in remarks.items())]
    lines.append(",".join(["Series ID", *(f"A{2158920 + i}X" for i in range(len(names)))]))
    write("3101051.csv", *lines, cells.rename(index="{}-06-01".format), index=True, header=False)
    assert_same(
        read_data([write("deaths.csv", labelled(cube, ["deaths"])), "3101051.csv"], population="mid-year"), cube
    )


def test_a_caption_in_the_middle_of_its_row():
    lines = ["Deaths", "Age,2000,2001,2002,Total"]
    for sex, rows in across(NORTH_DEATHS, "year").groupby("sex"):
        rows = rows.droplevel("sex").assign(Total=lambda own: own.sum(axis=1))
        lines += [f",,{sex.upper()}S,,", *rows.to_csv(header=False).splitlines()]
    assert_same(read_data(["North exposure.csv", write("table.csv", *lines)]), NORTH)


def test_a_block_for_each_label_that_a_line_states():
    lines = ["Deaths"]
    for (region, sex), rows in DEATHS.groupby(["region", "sex"]):
        cells = across(rows.drop(columns=["region", "sex"]), "year")
        lines += ["", f"Area name:,{region}", f"Sex:,{sex}", "", *cells.to_csv().splitlines()]
    assert_same(read_data([write("table.csv", *lines), "people.csv"]), CUBE)


def workbook(name, sheets):
    """Each sheet has some lines above a table."""
    with pd.ExcelWriter(name, engine="openpyxl") as book:
        for sheet, (lines, table) in sheets.items():
            table.to_excel(book, sheet_name=sheet, startrow=len(lines) + 1, index=False)
            for row, line in enumerate(lines, 1):
                for column, text in enumerate(line, 1):
                    book.sheets[sheet].cell(row, column, text)
    return name


def test_numbered_sheets_whose_titles_give_their_keys():
    sheets = {}
    for i, ((sex, age), rows) in enumerate(DEATHS.groupby(["sex", "age"]), 1):
        lines = [["Dataset:", "Deaths by age and sex"], ["Sex", None, sex], ["Age class", None, age]]
        sheets[f"Sheet {i}"] = lines, across(rows.drop(columns=["sex", "age"]), "year").reset_index()
    assert_same(read_data([workbook("book.xlsx", sheets), "people.csv"]), CUBE)


def test_a_sheet_of_the_total_beside_those_of_the_sexes():
    table = with_total(DEATHS, "sex", "Deaths total").replace({"female": "Deaths females", "male": "Deaths males"})
    sheets = {sex: ([], across(rows.drop(columns="sex"), "year").reset_index()) for sex, rows in table.groupby("sex")}
    assert_same(read_data([workbook("book.xlsx", sheets), "people.csv"]), CUBE)


def test_a_sheet_that_lacks_a_key_gets_advice():
    summary = DEATHS.groupby(["region", "sex", "age"], as_index=False, sort=False).deaths.sum()
    paths = [workbook("book.xlsx", {"Data": ([], DEATHS), "Summary": ([], summary)}), "people.csv"]
    assert_same(followed("Data", paths), CUBE)


def test_files_of_one_year_each_are_of_one_place():
    paths = [write(f"export{i}.csv", rows) for i, (_, rows) in enumerate(NORTH_DEATHS.groupby("year"))]
    with pytest.warns(DataWarning, match="taken for one place"):
        result = read_data([*paths, write("people.csv", PEOPLE.query("region == 'North'"))])
    assert_same(result, NORTH)


def test_a_region_that_never_varies_gives_way():
    table = TABLE.rename(columns={"region": "country"}).assign(region="Europe")
    assert_same(read_data(write("data.csv", table)), CUBE)


def test_one_file_qualifies_every_region():
    assert_same(
        read_data([write("deaths.csv", DEATHS.assign(region=DEATHS.region + ", place of residence")), "people.csv"]),
        CUBE,
    )


def test_sexes_beside_the_total_population():
    cells = across(with_total(PEOPLE, "sex", "Total population"), "sex", "exposure")
    paths = [write("deaths.csv", DEATHS), write("table.csv", cells, index=True)]
    assert_same(read_data(paths, population="mid-year"), CUBE)


def test_empty_columns_beside_the_values():
    table = DEATHS.rename(columns={"deaths": "OBS_VALUE"}).assign(
        **{"Observation value": "", "OBS_FLAG": "", "Deaths (label)": ""}
    )
    assert_same(read_data([write("deaths.csv", table), "people.csv"]), CUBE)


def test_a_footnote_with_a_number_in_the_first_column():
    cells = across(NORTH_DEATHS, "year").swaplevel()
    write("table.csv", "Deaths", cells, "1,,The figures are provisional", index=True)
    assert_same(read_data(["North exposure.csv", "table.csv"]), NORTH)


def test_a_table_with_no_numbers_is_no_list_of_deaths():
    with pytest.raises(InputError, match="no column of numbers"):
        read_data([write("list.csv", pd.concat([DEATHS[KEYS]] * 2)), "people.csv"])


def test_lexis_files_give_way_to_squares():
    Path("hmd").mkdir()
    for kind in ("Deaths", "Exposures"):
        Path(f"hmd/{kind}_1x1.txt").write_text(hmd_text(SINGLE, "North", kind))
    Path("hmd/Deaths_lexis.txt").write_text("not read")
    np.testing.assert_allclose(read_data("hmd").deaths, SINGLE.deaths.sel(prefecture=["North"]))


def test_a_year_that_is_stated_above_each_block():
    lines = ["Mortality statistics"]
    for (sex, year), rows in DEATHS.groupby(["sex", "year"]):
        cells = across(rows.drop(columns=["sex", "year"]), "age")
        lines += ["", f"date :,{year}", f"gender :,{sex}", "measure :,Deaths", "", *cells.to_csv().splitlines()]
    assert_same(read_data([write("table.csv", *lines), "people.csv"]), CUBE)


@pytest.mark.parametrize("at", [0, 9, 18])
@pytest.mark.parametrize("gap", [[], [[]]])
def test_panels_side_by_side_take_the_name_that_stands_anywhere_over_them(at, gap):
    wide = across(with_total(DEATHS, "sex", "Persons"), ["sex", "age"])
    sexes, ages = (list(wide.columns.unique(level)) for level in range(2))
    names = [sex if i == at else "" for sex in sexes for i in range(len(ages))]
    headings = [*ages, *ages, *(age.replace("80-84", "80 to 84") for age in ages)]
    rows = [["Deaths", "", *names], *gap, ["region", "year", *headings], *wide.reset_index().values.tolist()]
    assert_same(read_data([write("deaths.csv", *(",".join(map(str, row)) for row in rows)), "people.csv"]), CUBE)


def test_ages_that_each_end_in_a_dash_are_groups():
    ages = DEATHS.age.str.replace(r"(?<=\d)(-\d\d?|\+)$", "-", regex=True)
    assert_same(read_data([write("deaths.csv", DEATHS.assign(age=ages)), "people.csv"]), CUBE)


def test_a_sheet_of_notes_gives_the_date_of_the_count():
    with pd.ExcelWriter("people.xlsx") as book:
        pd.DataFrame([["Remark:", "The population is counted on 1 January."]]).to_excel(book, index=False, header=False)
        PEOPLE.rename(columns={"exposure": "population"}).to_excel(book, sheet_name="Figures", index=False)
    with pytest.warns(DataWarning, match="counted at the start of the year"):
        assert read_data([write("deaths.csv", DEATHS), "people.xlsx"]).year.values.tolist() == [2000, 2001]
