"""What the config states wins over whatever a table seems to say, wherever it says it."""

from itertools import product

import pandas as pd
import pytest

from mortflow import DataWarning, InputError, read_data
from office_tables import CUBE, NORTH, TABLE, across, write
from panels import assert_same

pytestmark = pytest.mark.filterwarnings("ignore:.*does not say when")

ONE = TABLE.query("region == 'North' and sex == 'female' and year == 2000")[["age", "deaths", "exposure"]]
SEEMING = {"region": "Seemingly", "sex": "Men", "year": "1987"}
STATED = {"region": "Stated", "sex": "female", "year": 2000}
PLACES = ["title", "statement", "sheet", "file"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def workbook(name, sheets):
    """Each sheet has some lines above a table."""
    with pd.ExcelWriter(name) as book:
        for sheet, (lines, table) in sheets.items():
            pd.DataFrame(lines).to_excel(book, sheet_name=sheet, index=False, header=False)
            table.to_excel(book, sheet_name=sheet, index=False, startrow=len(lines) + 1)
    return name


@pytest.mark.parametrize(("key", "place", "is_for_all"), list(product(STATED, PLACES, (False, True))))
def test_a_stated_key_wins_over_any_name_or_title(key, place, is_for_all):
    said = SEEMING[key]
    lines = {"title": [f"Mortality, {said}"], "statement": [f"{key.title()}: {said}"]}.get(place, ["Mortality"])
    sheets = {said if place == "sheet" else "Sheet1": (lines, ONE), "Notes": (["Notes"], pd.DataFrame())}
    name = workbook(f"{said if place == 'file' else 'table'}.xlsx", sheets)
    shared = {"sex": STATED["sex"], "year": STATED["year"]}
    cube = read_data({"Stated": name}, **shared) if is_for_all else read_data([{"file": name, **STATED}])
    assert [cube[dim].item() for dim in ("prefecture", "sex", "year")] == list(STATED.values())


@pytest.mark.parametrize("names", [("tabka", "tabkb"), ("North", "South"), ("T1", "T2")])
def test_sheets_that_split_the_sexes_or_the_measures_are_no_regions(names):
    north = TABLE.query("region == 'North'").drop(columns="region")
    by_sex = [([f"Mortality of {sex}s"], table.drop(columns="sex")) for sex, table in north.groupby("sex")]
    by_measure = [(["Table"], north.drop(columns=other)) for other in ("exposure", "deaths")]
    for parts in (by_sex, by_measure):
        path = workbook("North.xlsx", dict(zip(names, parts, strict=True)))
        assert_same(read_data(path), NORTH)
        assert_same(read_data([{"file": path, "region": "Up"}]), NORTH.assign_coords(prefecture=["Up"]))


def test_a_stated_region_renames_a_single_one_and_is_questioned_beside_several():
    write("north.csv", TABLE.query("region == 'North'"))
    assert read_data({"Up": "north.csv"}).prefecture.item() == "Up"
    with pytest.warns(DataWarning, match="given as Up, but names several regions"):
        assert_same(read_data({"Up": write("all.csv", TABLE)}), CUBE)


def test_a_stated_measure_wins_over_a_heading():
    misnamed = write("people.csv", TABLE.drop(columns="deaths").rename(columns={"exposure": "Deaths"}))
    assert_same(
        read_data([write("d.csv", TABLE.drop(columns="exposure")), {"file": misnamed, "measure": "exposure"}]), CUBE
    )


def test_stated_columns_and_codes_win_over_words():
    swapped = TABLE.rename(columns={"deaths": "population", "exposure": "deaths", "region": "sex", "sex": "region"})
    columns = {"deaths": "population", "exposure": "deaths", "region": "sex", "sex": "region"}
    assert_same(read_data(write("swapped.csv", swapped), columns=columns), CUBE)
    wrong = TABLE.assign(sex=TABLE.sex.map({"female": "Men", "male": "Total"}))
    codes = {"Men": "female", "Total": "male"}
    assert_same(read_data(write("wrong.csv", wrong), sex_codes=codes), CUBE)
    wide = [write(f"{name}.csv", across(wrong, "sex", name), index=True) for name in ("deaths", "exposure")]
    assert_same(read_data(wide, sex_codes=codes), CUBE)


def test_age_codes_name_numbered_columns_and_are_taken_as_they_stand():
    ages = TABLE.age.unique()
    numbered = TABLE.assign(age=TABLE.age.map({age: f"Group{i}" for i, age in enumerate(ages, 1)}))
    wide = [write(f"{name}.csv", across(numbered, "age", name), index=True) for name in ("deaths", "exposure")]
    assert_same(read_data(wide, age_codes=dict(enumerate(ages, 1))), CUBE)
    with pytest.raises(InputError, match="overlaps"):
        read_data(
            write("all.csv", TABLE),
            age_codes={f"{a}-{a + 4}": f"{a}-{a + 5}" for a in range(5, 80, 5)} | {"1-4": "1-5"},
        )


def test_labels_are_accepted_as_messages_print_them():
    words = TABLE.assign(sex=TABLE.sex.map({"female": "Kvinnor", "male": "Män"}), status="")
    write("all.csv", pd.concat([words, words.assign(status="provisional", deaths=1)]))
    where = {"the column 'sex'": "female", "age": ["75–79", "80–84", "85+"], "status": "(empty)"}
    assert_same(read_data("all.csv", where=where), CUBE.sel(sex=["female"], age=slice(75, None)))


def test_a_row_of_unknown_words_for_the_sexes_gets_advice_on_its_labels():
    wide = across(TABLE.assign(sex=TABLE.sex.map({"female": "Femra", "male": "Meshkuj"})), "sex")
    with pytest.raises(InputError, match=r"sex_codes: \{Femra: female, Meshkuj: male\}") as refusal:
        read_data([write("deaths.csv", wide, index=True), write("people.csv", TABLE.drop(columns="deaths"))])
    assert "row 1}" not in str(refusal.value)
