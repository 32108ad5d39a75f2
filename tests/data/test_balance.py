"""Every death and every person is read or accounted for, and a total is held against its parts."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mortflow import InputError
from mortflow.data.auxiliary.region_tables import read_groups
from mortflow.data.quality import Quality, cautions_of, quality_table
from mortflow.data.read import check, observe
from mortflow.data.settings import DataSettings
from office_tables import CUBE, DEATHS, PEOPLE, TABLE, across, in_parts, with_total, write
from panels import ABRIDGED, assert_same, grouped, labelled, panel

SIX = grouped(panel(list("ABCDEF"), years=(2000, 2003)), ABRIDGED).round()
SIX_TABLE = labelled(SIX).astype({"deaths": int, "exposure": int})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def settings_of(*tables, **settings):
    paths = [write(f"t{i}.csv", table) if isinstance(table, pd.DataFrame) else table for i, table in enumerate(tables)]
    return DataSettings(path=paths, population="mid-year", **settings)


def read(*tables, **settings):
    quality = Quality()
    cube = observe(settings_of(*tables, **settings), quality=quality)
    return cube, quality.balance, " ".join(cautions_of(cube))


def all_totals(table):
    return with_total(with_total(with_total(table, "age", "All ages"), "sex", "Both sexes"), "region", "Total")


def test_the_balance_has_all_that_the_files_hold():
    unknown = SIX_TABLE.query("age == '0'").assign(age="unknown", deaths=3, exposure=0)
    table = pd.concat([all_totals(pd.concat([SIX_TABLE, unknown])), SIX_TABLE.tail(5)]).assign(share=0.5)
    options = {"exclude": ["B"], "years": [2001, 2003], "ignore": [{"regions": ["C"], "years": [2002, 2002]}]}
    cube, balance, said = read(table, **options)
    assert not said
    for measure in ("deaths", "exposure"):
        assert balance.in_files(measure) == table[measure].sum() and balance.read[measure] == cube[measure].sum()
    kept = SIX.deaths.drop_sel(prefecture="B")
    assert balance.left_out["deaths"] == {
        "in totals": 7 * (SIX_TABLE.deaths.sum() + unknown.deaths.sum()),
        "of unknown age": 3 * 5 * 2 * 4,
        "left out by data.exclude": SIX.deaths.sel(prefecture="B").sum() + 3 * 2 * 4,
        "in years outside the study": kept.sel(year=2000).sum(),
        "in rows that are given twice": SIX_TABLE.tail(5).deaths.sum(),
        "left out by data.ignore": kept.sel(prefecture="C", year=2002).sum(),
    }
    text = " ".join(check(settings_of(table, **options)).split())
    assert f"deaths {table.deaths.sum():,} in the files: {int(cube.deaths.sum()):,} read;" in text
    assert "The totals equal their parts." in text and f"not read {len(table):,} cells of other figures" in text


@pytest.mark.parametrize(("key", "words"), [("age", "ages"), ("sex", "sexes"), ("region", "regions")])
@pytest.mark.parametrize("change", [-400, 400])
def test_a_total_that_is_not_the_sum_of_its_parts_is_cautioned_with_both_figures(key, words, change):
    table = with_total(DEATHS, key, "Total")
    right = table.deaths.iloc[: len(table) - len(DEATHS)].sum()
    table.iloc[-1, -1] += change
    for deaths in (table, write("wide.csv", across(table, key), index=True)):
        said = read(deaths, PEOPLE)[2]
        assert f"totals over {words}" in said and f"give {right:,} deaths, and their parts {right + change:,}" in said


def test_rounding_suppression_and_a_few_of_unknown_age_raise_no_such_caution():
    table = all_totals(DEATHS)
    rounded = table.assign(deaths=5 * (table.deaths / 5).round())
    hidden = table.assign(deaths=table.deaths.astype(str).where(table.deaths > 9, "<10"))
    unshown = table.assign(deaths=(table.deaths * np.where(table.age == "All ages", 1.005, 1)).round())
    for deaths in (rounded, hidden, unshown):
        assert "totals" not in read(deaths, PEOPLE)[2]


def test_the_total_of_what_is_added_up_is_held_against_the_sum():
    causes = with_total(in_parts(DEATHS, "cause", ["cancer", "heart", "other"]), "cause", "All causes")
    assert not read(causes, PEOPLE, sum=["cause"])[2]
    assert "totals over what data.sum adds up" in read(causes.query("cause != 'other'"), PEOPLE, sum=["cause"])[2]


def test_a_row_that_is_misread_as_unknown_is_missed():
    table = TABLE.assign(age=TABLE.age.mask(TABLE.index == 8, "unknown"))
    assert "has no row of deaths for 1 of the cells, such as North, female, 2000, age 35–39" in read(table)[2]


def test_deaths_that_are_lost_with_their_age_group_are_counted():
    finer = in_parts(DEATHS.query("age == '85+'").drop(columns="age"), "age", ["85-89", "90+"]).reset_index(drop=True)
    lost = finer.deaths.iloc[0]
    finer.loc[len(finer) // 2, "deaths"] = None
    assert f"{lost:,} of " in read(pd.concat([DEATHS.query("age != '85+'"), finer]), PEOPLE)[2]


def test_symbols_in_rows_that_are_not_read_do_no_harm():
    rows = TABLE.query("age == '0'").assign(age="unknown", deaths="-", exposure="see note")
    assert_same(read(pd.concat([TABLE, rows]))[0], CUBE)


@pytest.mark.parametrize("name", ["all", "both", "Total"])
def test_a_real_region_with_the_name_of_a_total_is_kept(name):
    smallest = SIX.exposure.sum(["sex", "year", "age"]).idxmin().item()
    cube, _, said = read(SIX_TABLE.replace({"region": {smallest: name}}))
    assert cube.deaths.sum() == SIX.deaths.sum() and f"The region {name} is marked as a total, but is smaller" in said
    largest = SIX.exposure.sum(["sex", "year", "age"]).idxmax().item()
    assert f"For {name}, " in read(SIX_TABLE.replace({"region": {largest: name}}))[2]


def test_higher_levels_in_any_order_are_found_by_their_sums_and_offered_as_groups():
    levels = {"Hill": "AD", "Coast": "BEF", "Bay": "BF", "Land": "ABCDEF"}
    sums = [with_total(SIX_TABLE[SIX_TABLE.region.isin(list(parts))], "region", name) for name, parts in levels.items()]
    table = with_total(SIX_TABLE, "region", "Total")
    table = pd.concat([table, *sums]).drop_duplicates().sort_values("region", kind="stable")
    cube, _, said = read(table)
    assert cube.deaths.equals(SIX.deaths) and not said and "data.groups" in " ".join(quality_table(cube).treatment)
    Path("groups.csv").write_text(
        check(settings_of(table)).partition("name it in data.groups:\n\n")[2].split("\n\n")[0]
    )
    groups = read_groups("groups.csv", list("ABCDEF"))
    assert groups["level 1"].tolist() == ["Hill", "Coast", "C", "Hill", "Coast", "Coast"]
    assert groups["level 2"].tolist() == ["A", "Bay", "C", "D", "E", "Bay"]


def test_the_subtotal_of_a_larger_area_is_held_against_its_own_regions():
    table = SIX_TABLE.assign(province=SIX_TABLE.region.map(lambda name: "Inland" if name in "ABC" else "Seaside"))
    table = with_total(table[["province", *SIX_TABLE.columns]], "region", "")
    assert not read(table)[2]
    assert "For Seaside, " in read(table.query("region != 'E'"))[2]


DECLARED = {
    "elimination.px": 'ELIMINATION("region")="Land";',
    "hierarchies.px": 'ELIMINATION("region")=YES;HIERARCHIES("region")="0","0":"9","9":"1","9":"2","0":"3";',
    "child.json": {"category": {"child": {"0": ["9", "3"], "9": ["1", "2"]}}},
    "elimination.json": {"extension": {"eliminationValueCode": "0"}},
}


@pytest.mark.parametrize("name", DECLARED)
def test_a_total_that_the_format_declares_is_no_region(name):
    counts = SIX[["deaths", "exposure"]].to_array().transpose(..., "variable").values
    cells = np.concatenate([counts.sum(axis=0)[None], counts[:3]]).astype(int).ravel().tolist()
    labels = {"region": ["Land", *"ABC"], "sex": ["women", "men"], "year": list(map(str, SIX.year.values))}
    labels |= {"age": SIX_TABLE.age.unique().tolist(), "contents": ["Deaths", "Mean population"]}
    if name.endswith("px"):
        lines = [f'VALUES("{key}")={json.dumps(texts)[1:-1]};' for key, texts in labels.items()]
        lines = ['STUB="region","sex","year";HEADING="age","contents";', *lines, 'CODES("region")="0","1","2","3";']
        Path(name).write_text("\n".join([*lines, DECLARED[name], f"DATA={' '.join(map(str, cells))};"]))
    else:
        about = {key: {"category": {"index": texts}} for key, texts in labels.items()}
        category = {"index": list("0123"), "label": dict(zip("0123", labels["region"], strict=True))}
        about["region"] = DECLARED[name] | {"category": category | DECLARED[name].get("category", {})}
        layout = {"id": [*labels], "size": [*map(len, labels.values())], "dimension": about, "value": cells}
        Path(name).write_text(json.dumps(layout))
    cube, _, said = read(name)
    assert cube.deaths.equals(SIX.deaths[:3])
    assert f"give {int(SIX.deaths.sum()):,} deaths, and their parts {int(cube.deaths.sum()):,}. For Land" in said


def test_empty_regions_are_dropped_with_a_note():
    empty = [TABLE.query("region == 'North'").assign(region=name, deaths=0, exposure=0) for name in ("Bog", "Reef")]
    cube, _, said = read(pd.concat([TABLE, *empty]))
    assert cube.deaths.equals(CUBE.deaths) and not said
    assert "regions with nobody in them (Bog, Reef)" in quality_table(cube).finding.tolist()


@pytest.mark.parametrize("kept", ["region not in ('B', 'D', 'F')", "region not in ('B', 'D', 'F') or year != 2001"])
def test_a_refusal_names_every_region_at_fault_and_the_file_to_blame(kept):
    deaths, people = SIX_TABLE.drop(columns="exposure"), SIX_TABLE.drop(columns="deaths")
    for tables in ((deaths.query(kept), people), (people.query(kept), deaths)):
        with pytest.raises(InputError) as refusal:
            read(*tables)
        assert re.match(r"t0.csv: B, female has no .* The same holds for D, F\.", str(refusal.value))


@pytest.mark.parametrize(("key", "label"), [("region", "F"), ("year", 2000)])
def test_a_region_or_year_that_has_only_totals_is_named(key, label):
    table = with_total(SIX_TABLE, "sex", "Both sexes")
    table = table[(table[key] != label) | (table.sex == "Both sexes")]
    most = table[table[key] == label].deaths.max()
    assert f"totals of up to {most:,} deaths for {label}, and no deaths by sex and age" in read(table)[2]
    assert not read(table, where={"region": list("ABCDE")}, years=[2001, 2003])[2]


def test_totals_are_held_against_parts_that_are_added_up():
    causes = pd.concat([SIX_TABLE.assign(cause="cancer"), SIX_TABLE.assign(cause="other", deaths=2)])
    totals = causes.groupby(["cause", "sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    table = pd.concat([causes, totals.assign(region="Total")])
    _, balance, said = read(table, sum=["cause"])
    assert not said and balance.against_totals["deaths"] == "The totals equal their parts."
    lacking = causes.query("region != 'C'").deaths.sum()
    figures = f"give {causes.deaths.sum():,} deaths, and their parts {lacking:,}"
    assert figures in read(table.query("region != 'C'"), sum=["cause"])[2]


def test_each_province_s_row_named_total_is_held_against_its_own_districts():
    table = SIX_TABLE.assign(province=np.where(SIX_TABLE.region < "C", "Upper", "Lower"))
    totals = table.groupby(["province", "sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    table = pd.concat([totals.assign(region="Total"), table])[["province", *SIX_TABLE.columns]]
    cube, balance, said = read(table, columns={"region": "region"})
    assert cube.deaths.values.tolist() == SIX.deaths.values.tolist()
    assert not said and balance.against_totals["deaths"] == "The totals equal their parts."


def test_a_country_beside_nearly_all_its_regions_gets_a_caution():
    country = with_total(SIX_TABLE, "region", "Ruritania").query("region == 'Ruritania'")
    country = country.assign(deaths=(country.deaths * 1.06).round(), exposure=(country.exposure * 1.06).round())
    assert "Ruritania is about as large as all other regions" in read(pd.concat([SIX_TABLE, country]))[2]


@pytest.mark.parametrize(("key", "value"), [("sex", "male"), ("year", 2001)])
def test_a_stated_sex_or_year_that_chooses_nothing_gets_a_caution(key, value):
    assert f"gives the {key} as {value}, but the table has several" in read(SIX_TABLE, **{key: value})[2]


def test_rates_that_no_total_could_have_are_not_dropped_in_silence():
    def rates(table):
        return table.assign(rate=table.deaths / table.exposure).drop(columns=["deaths", "exposure"])

    assert "as a total" not in read(rates(with_total(SIX_TABLE, "region", "all")))[2]
    assert "all is left out as a total, but" in read(rates(SIX_TABLE.replace({"region": {"C": "all"}})))[2]


@pytest.mark.parametrize("setting", [{"where": {"C": "x"}}, {"sum": ["C"]}, {"columns": {"region": "C"}}])
def test_a_label_given_as_a_column_gets_a_caution(setting):
    assert "names 'C' as a column, but it is a label" in read(SIX_TABLE, **setting)[2]
