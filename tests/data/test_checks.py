"""What a demographer would notice is noticed, and sound data pass in silence."""

import re

import numpy as np
import pytest
import xarray as xr

import mortflow
from mortflow import DataWarning, InputError, read_data, smooth
from mortflow.data.quality import cautions_of
from panels import ABRIDGED, assert_same, count_of, grouped, labelled, panel, thinned

NAMES = ["East", "North", "South", "West"]
CUBE = grouped(panel(NAMES, years=(2000, 2009)), range(101))
SMALL = thinned(mortflow.simulate(prefectures=4, years=(2000, 2009)), [2e5, 1e5, 1e5, 5e4]).drop_vars("true_rate")
LONG = grouped(panel(NAMES, years=(2000, 2019)), ABRIDGED)
NORTH_2005 = (CUBE.prefecture == "North") & (CUBE.year == 2005)


@pytest.fixture
def read(tmp_path):
    def read(*tables, **options):
        paths = [tmp_path / f"part{i}.csv" for i in range(len(tables))]
        for table, path in zip(tables, paths, strict=True):
            (labelled(table) if isinstance(table, xr.Dataset) else table).to_csv(path, index=False)
        return read_data(paths, **options)

    return read


def scaled(where, factor, name="deaths"):
    return CUBE.assign({name: CUBE[name].where(~where, (CUBE[name] * factor).round())})


FAULTS = {
    "half a year": (scaled(CUBE.year == 2009, 0.5), r"2009 has 5\d% fewer deaths.*partial.*years: \[2009, 2009\]"),
    "a placeholder": (scaled(CUBE.year == 2009, 0), "2009 has zero deaths"),
    "one sex short": (scaled((CUBE.year == 2004) & (CUBE.sex == "male"), 0.7), "2004 has .* fewer male deaths"),
    "one region short": (scaled(NORTH_2005, 0.5), r"North in 2005 \(-\d\d%\)"),
    "no deaths": (
        scaled((CUBE.prefecture == "West") & (CUBE.year < 2003), 0),
        "West has people but no deaths in 2000–2002",
    ),
    "nearly missing": (scaled(NORTH_2005 & (CUBE.age > 3), np.nan), "missing for North in 2005"),
    "no old population": (scaled(CUBE.age > 84, np.nan, "exposure"), "no population above age 84"),
    "another unit": (scaled(CUBE.prefecture == "East", 10, "exposure"), "far from .* in East"),
    "a jump": (scaled(NORTH_2005, 2, "exposure"), "population jumps in North in 2005"),
    "one cause": (scaled(CUBE.year > 0, 0.15), "of some causes alone"),
    "open early": (grouped(CUBE, (0, 1, *range(5, 71, 5))), r"open age group, 70\+"),
    "swapped": (CUBE.assign_coords(sex=["male", "female"]), "sexes may be swapped"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gets_a_caution(read, fault):
    cube, message = FAULTS[fault]
    with pytest.warns(DataWarning) as caught:
        read(cube)
    assert re.search(message, "\n".join(str(warning.message) for warning in caught))


def test_half_a_year_shows_in_rates_alone(read):
    cube = CUBE.assign(rate=CUBE.rate * xr.where(CUBE.year == 2009, 0.5, 1))
    with pytest.warns(DataWarning, match="2009 has .* fewer"):
        read(labelled(cube, ["rate"]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("measures", [["deaths", "exposure"], ["rate"]])
def test_sound_small_areas_raise_no_caution(read, seed, measures):
    made = mortflow.simulate(prefectures=30, years=(2000, 2014), seed=seed)
    cube = grouped(thinned(made, np.geomspace(400, 2e5, 30), seed), ABRIDGED)
    assert not cautions_of(read(labelled(cube, measures)))


@pytest.mark.parametrize(
    ("where", "factor", "seen"), [(CUBE.year == 2008, 1.25, "2008 +2"), (NORTH_2005, 2, "North 2005 +")]
)
def test_a_pandemic_or_a_disaster_is_noted_and_kept(read, where, factor, seen):
    result = read(scaled(where, factor))
    assert count_of(result, seen) and not cautions_of(result)


def through(factors, regions=NAMES, names=NAMES):
    """Twenty years of counts, with the deaths of some regions multiplied in some spans of years."""
    cube = LONG.sel(prefecture=names).copy(deep=True)
    for (first, last), factor in factors.items():
        cube.deaths.loc[{"prefecture": regions, "year": slice(first, last)}] *= factor
    return cube


@pytest.mark.parametrize("measures", [["deaths", "exposure"], ["rate"]])
@pytest.mark.parametrize(("regions", "names"), [(NAMES, NAMES), (["North"], NAMES), (["North"], NAMES[:2])])
@pytest.mark.parametrize(
    "wars",
    [[(2014, 2017)], [(2008, 2018)], [(2001, 2006)], [(2006, 2009), (2011, 2015)], [(2010, 2010)]],
    ids=["peace at the end", "a long war", "peace at the start", "peace between wars", "one year"],
)
def test_the_peace_beside_a_war_is_no_shortfall(read, wars, regions, names, measures):
    cube = through(dict.fromkeys(wars, 1.9), regions, names)
    result = read(labelled(cube.assign(rate=cube.deaths / cube.exposure), measures))
    assert not cautions_of(result) and not count_of(result, "low mortality")


@pytest.mark.parametrize(("regions", "seen"), [(NAMES, "2019 has"), (["North"], "North in 2019")])
def test_half_a_year_after_a_war_is_still_partial(read, regions, seen):
    with pytest.warns(DataWarning, match=seen) as caught:
        read(through({(2014, 2017): 1.9, (2019, 2019): 0.5}, regions))
    assert len(caught) == 1 and "2018" not in str(caught[0].message)


@pytest.mark.parametrize("years", [(2000, 2000), (2018, 2019), (2019, 2019)])
def test_a_quarter_of_a_year_is_missed_despite_an_earlier_epidemic(read, years):
    with pytest.warns(DataWarning, match="may be partial") as caught:
        read(through({(2008, 2009): 1.3, years: 0.75}))
    assert {int(str(own.message)[:4]) for own in caught} == set(years)


def test_a_disaster_is_not_taken_for_the_deaths_that_another_region_lacks(read):
    cube = through({(2010, 2010): 6}, ["North"])
    cube.loc[{"prefecture": "West"}] = cube.sel(prefecture="West") / 20
    cube.deaths.loc[{"prefecture": "West", "year": 2010}] = 0
    with pytest.warns(DataWarning, match=r"West has people but no deaths.*regions: \[West\]"):
        read(cube)


def test_a_population_that_ends_in_an_earlier_open_group(read):
    expected = grouped(CUBE, range(91))
    table = labelled(CUBE.assign(exposure=expected.exposure.reindex(age=CUBE.age)))
    assert_same(read(table), expected)


def test_omitted_rows_of_zeros(read):
    table = labelled(SMALL)
    with pytest.warns(DataWarning, match="zeros seem to be omitted.*read as 0"):
        assert_same(read(table.query("deaths > 0").drop(columns="exposure"), table.drop(columns="deaths")), SMALL)
    with pytest.warns(DataWarning, match="zero deaths.*omitted.*too high"):
        read(table.query("deaths > 0"))


def blanked(cube, symbol, most=9):
    table = labelled(cube)
    return table.assign(deaths=table.deaths.astype(int).astype(object).mask(table.deaths.between(1, most), symbol))


def fitted_share(observed, truth):
    young = smooth(observed).sel(age=slice(1, 39))
    return float((np.exp(young.log_rate) * young.exposure).sum() / truth.deaths.sel(age=slice(1, 39)).sum())


@pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
@pytest.mark.parametrize(
    ("symbol", "most", "options"),
    [
        ("<10", 9, {}),
        ("≤4", 4, {}),
        ("Suppressed", 9, {}),
        ("", 4, {}),
        ("*", 9, {"symbols": {"*": None}}),
        ("x", 7, {"symbols": {"x": None}, "suppressed": [1, 7]}),
    ],
)
def test_suppressed_counts_are_censored(read, symbol, most, options):
    truth = grouped(SMALL, ABRIDGED)
    observed = read(blanked(truth, symbol, most), **options)
    hidden = (truth.deaths > 0) & (truth.deaths <= most)
    assert (observed.rate.isnull() == hidden).all() and count_of(observed, "suppressed")
    assert (observed.deaths_at_least == 1).equals(hidden) and (observed.deaths_at_most == most).equals(hidden)
    assert fitted_share(observed, truth) == pytest.approx(1, abs=0.1)
    assert (smooth(observed).observed_rate.isnull() == hidden).all()


def test_suppression_of_an_unknown_range_is_refused(read):
    table = labelled(SMALL).astype({"deaths": object})
    table.loc[:20, "deaths"] = "Suppressed"
    with pytest.raises(InputError, match=r"(?s)data\.suppressed.*suppressed: \[1, 9\]"):
        read(table)


def test_suppression_written_as_zero(read):
    with pytest.warns(DataWarning, match="suppressed and written as 0"):
        read(blanked(SMALL, 0))


def test_suppressed_counts_in_sweden(read, reference):
    truth = grouped(read_data(reference / "data/sweden.csv.gz", years=[2000, 2019]), ABRIDGED)
    assert fitted_share(read(blanked(truth, "<10")), truth) == pytest.approx(1, abs=0.1)
