"""Regions that were renamed, merged or dissolved."""

import numpy as np
import pandas as pd
import pytest

import mortflow
from mortflow.data.auxiliary import region_tables
from mortflow.data.auxiliary.neighbours import read_neighbours
from mortflow.data.auxiliary.projections import read_population
from mortflow.data.regions import Merges
from mortflow.data.sources import sort_sources
from panels import assert_same, count_of, panel, tidy

KEYS, COUNTS = ["region", "sex", "year", "age"], ["deaths", "exposure"]
TABLE = tidy(panel(list("ABCD"), years=(2000, 2009)))


def renamed(table, names, since=0):
    region = table.region.where(table.year < since, table.region.replace(names))
    return table.assign(region=region).groupby(KEYS, as_index=False)[COUNTS].sum()


def changes(names):
    return pd.DataFrame({"old": list(names), "new": list(names.values())})


def with_rows_of(value, table):
    """With a row for every region and year."""
    every = pd.MultiIndex.from_product([table[key].unique() for key in KEYS], names=KEYS)
    return table.set_index(KEYS).reindex(every, fill_value=value).reset_index()


@pytest.mark.parametrize("filler", [None, 0, np.nan], ids=["absent", "zero", "empty"])
@pytest.mark.parametrize("names", [{"C": "B"}, {"C": "N"}, {"B": "N", "C": "N"}], ids=["joined", "renamed", "new"])
def test_regions_are_joined_through_all_years(names, filler):
    table = renamed(TABLE, names, since=2005)
    read = mortflow.read_data(table if filler is None else with_rows_of(filler, table), merge=changes(names))
    assert_same(read, mortflow.read_data(renamed(TABLE, names)))


def test_a_chain_is_followed_from_a_file_in_any_order(tmp_path):
    table = renamed(renamed(TABLE, {"A": "M", "B": "M"}, 2003), {"M": "N", "C": "N"}, 2007)
    changes({"M": "N", "a": "M", "C": "N", "B": "M"}).to_csv(tmp_path / "changes.csv", index=False)
    read = mortflow.read_data(table, merge=tmp_path / "changes.csv")
    assert_same(read, mortflow.read_data(renamed(TABLE, dict.fromkeys("ABC", "N"))))


def test_a_recast_series_is_not_added_to_its_parts():
    whole = renamed(TABLE, {"B": "N", "C": "N"})
    table = pd.concat([whole, TABLE.query("region in ['B', 'C'] and year < 2005")])
    read = mortflow.read_data(table, merge=changes({"B": "N", "C": "N"}))
    assert_same(read, mortflow.read_data(whole))
    assert count_of(read, "already holds its parts") == 5


def test_regions_of_equal_size_are_added():
    twins = pd.concat([TABLE.query("region != 'C'"), TABLE.query("region == 'B'").assign(region="C")])
    read = mortflow.read_data(renamed(twins, {"C": "B"}, 2005), merge=[{"old": "C", "new": "B"}])
    assert_same(read, mortflow.read_data(renamed(twins, {"C": "B"})))


def test_rates_are_weighted_by_exposure_and_alone_can_only_be_renamed():
    rates = TABLE.assign(rate=TABLE.deaths / TABLE.exposure).drop(columns="deaths")
    read = mortflow.read_data(rates, merge=changes({"C": "B"}))
    assert_same(read, mortflow.read_data(renamed(TABLE, {"C": "B"})))
    rates = rates.drop(columns="exposure")
    assert "N" in mortflow.read_data(rates, merge=changes({"C": "N"})).prefecture
    with pytest.raises(mortflow.InputError, match="cannot be added up"):
        mortflow.read_data(rates, merge=changes({"C": "B"}))


def test_a_gap_in_one_part_is_a_gap_in_the_whole():
    with pytest.raises(mortflow.InputError, match="B, female has no data for the year 2004"):
        mortflow.read_data(TABLE.query("region != 'C' or year != 2004"), merge=changes({"C": "B"}))


@pytest.mark.parametrize(
    ("merge", "message"),
    [
        (changes({"A": "B", "B": "A"}), "circle"),
        (pd.DataFrame({"old": ["A", "A"], "new": ["B", "C"]}), "cannot be divided"),
        (changes({"X": "Y"}), "names none of the regions"),
        (changes({"A": None}), "only one name"),
        (pd.DataFrame({"from": ["A"], "to": ["B"]}), "`old` and `new`"),
        ({"A": "B"}, "columns old and new"),
    ],
)
def test_changes_that_cannot_be_followed_are_refused(merge, message):
    with pytest.raises(mortflow.InputError, match=message):
        mortflow.read_data(TABLE, merge=merge)


def test_auxiliary_inputs_follow_the_merger():
    observed = mortflow.read_data(renamed(TABLE, {"C": "B"}, 2005), merge=changes({"C": "B"}))
    smoothed = mortflow.smooth(observed)
    regions, merges = ["A", "B", "D"], Merges.of(smoothed)
    pairs = pd.DataFrame({"region": list("ABC"), "neighbour": list("BCD")})
    assert read_neighbours(pairs, regions, merges=merges).values.tolist() == [["A", "B"], ["B", "D"]]
    covariates = region_tables.read_covariates(pd.DataFrame({"x": [5, 0, 1, 7]}, list("ABCD")), regions, merges=merges)
    people = TABLE.query("year < 2005").groupby("region").exposure.sum()
    assert covariates.x.tolist() == pytest.approx([5, people.C / (people.B + people.C), 7])
    settings, frames = sort_sources(TABLE.drop(columns="deaths"), {})
    assert np.allclose(read_population(settings, smoothed, 1, frames), observed.exposure)
    with pytest.raises(mortflow.InputError, match="B, C in different groups"):
        region_tables.read_groups(pd.DataFrame({"region": list("ABCD"), "half": list("xxyy")}), regions, merges=merges)


@pytest.mark.filterwarnings("ignore:The population jumps")
@pytest.mark.parametrize("filler", [None, 0])
def test_a_dissolved_region_is_not_counted_twice(filler):
    table = renamed(TABLE, {"C": "B"}, 2006)
    table = table if filler is None else with_rows_of(filler, table)
    observed = mortflow.read_data(table, ignore=[{"regions": ["C"], "years": [2006, 2009]}])
    with pytest.warns(mortflow.DataWarning, match="data of C end .* data.merge"):
        smoothed = mortflow.smooth(observed)
    assert np.allclose(smoothed.exposure.sum(["prefecture", "sex", "age"]), TABLE.groupby("year").exposure.sum())


def test_a_region_that_is_only_ignored_keeps_its_people():
    smoothed = mortflow.smooth(mortflow.read_data(TABLE, ignore=[{"regions": ["C"], "years": [2006, 2009]}]))
    people = smoothed.exposure.sel(prefecture="C").sum(["sex", "age"])
    assert people.sel(year=2009) == people.sel(year=2005) > 0


def test_merging_mends_deaths_that_stand_under_a_parent():
    table, early = TABLE.copy(), TABLE.year < 2003
    table.loc[early & (table.region == "B"), "deaths"] += table.deaths[early & (table.region == "C")].to_numpy()
    table.loc[early & (table.region == "C"), "deaths"] = 0
    with pytest.warns(mortflow.DataWarning, match=r"people but no deaths.*`old` in data.merge"):
        mortflow.read_data(table)
    assert_same(mortflow.read_data(table, merge=changes({"C": "B"})), mortflow.read_data(renamed(TABLE, {"C": "B"})))
