"""What offices mean by their labels: dates, totals, units and symbols."""

import numpy as np
import pandas as pd
import pytest

from mortflow import DataWarning, InputError, read_data
from mortflow.data.detect.ages import parse_ages
from mortflow.data.detect.names import facets
from office_tables import (
    CUBE,
    DEATHS,
    KEYS,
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
from panels import assert_same, count_of, labelled, panel
from random_layouts import choices_in

pytestmark = [pytest.mark.filterwarnings("error::mortflow.DataWarning"), pytest.mark.usefixtures("beside_people")]


def of_deaths(table, *lines, **options):
    return read_data([write("deaths.csv", *lines, table, **options), "people.csv"])


def test_counts_of_both_ends_of_a_year_are_averaged():
    ends = {"Population on 1 January": TABLE.exposure + 40, "Population on 31 December": TABLE.exposure - 40}
    assert_same(read_data(write("data.csv", DEATHS.assign(**ends))), CUBE)


def test_a_mean_population_outranks_the_dated_ones_among_the_labels():
    kinds = {"Population on 1 January": 40, "Average population": 0, "Population on 31 December": -90}
    table = pd.concat(
        [DEATHS.rename(columns={"deaths": "value"}).assign(item="Deaths")]
        + [PEOPLE[KEYS].assign(value=PEOPLE.exposure + more, item=name) for name, more in kinds.items()]
    )
    assert_same(read_data(write("data.csv", table)), CUBE)


def test_sexes_that_are_counted_on_different_dates_are_refused():
    women = PEOPLE.query("sex == 'female'").rename(columns={"exposure": "Population on 1 January"})
    men = PEOPLE.query("sex == 'male'").rename(columns={"exposure": "Population on 31 December"})
    with pytest.raises(InputError, match=r"data\.population"):
        read_data([write("deaths.csv", DEATHS), write("a.csv", women), write("b.csv", men)])


def on_first_days(table, measure):
    days = {"1 January": 9, "1 April": 5, "1 July": 0, "1 October": 7}
    return pd.concat(
        [
            table.assign(year=f"{day} " + table.year.astype(str), **{measure: table[measure] + more})
            for day, more in days.items()
        ]
    )


def test_of_four_counts_a_year_that_of_july_is_read():
    assert_same(read_data([write("deaths.csv", DEATHS), write("people.csv", on_first_days(PEOPLE, "exposure"))]), CUBE)


def test_deaths_of_one_quarter_do_not_pass_for_those_of_the_year():
    with pytest.raises(InputError, match="1 January 2000"):
        of_deaths(on_first_days(DEATHS, "deaths"))


def test_a_series_whose_date_changes_loses_no_year():
    people = PEOPLE.assign(year=PEOPLE.year.map({2000: "31 December 2000", 2001: "1 July 2001", 2002: "1 July 2002"}))
    with pytest.raises(InputError):
        read_data([write("deaths.csv", DEATHS), write("people.csv", people)])


def test_the_date_of_the_boundaries_is_not_that_of_the_count():
    write(
        "table.csv",
        "Mid-year population, on the boundaries of 1 January 2024",
        across(PEOPLE, "year", "exposure"),
        index=True,
    )
    assert_same(read_data([write("deaths.csv", DEATHS), "table.csv"]), CUBE)


def test_a_period_beside_its_single_years_is_their_total():
    assert_same(of_deaths(with_total(DEATHS, "year", "2000-2002")), CUBE)


def test_a_region_that_lacks_a_month_loses_its_year():
    table = in_parts(DEATHS, "month", range(1, 13)).query("year < 2002 or month < 12 or region == 'North'")
    with pytest.warns(DataWarning, match="2002 lack some months"):
        assert_same(of_deaths(table), CUBE.sel(year=[2000, 2001]))


def in_shares(table, unit, shares):
    return pd.concat([table.assign(**{unit: i + 1}, deaths=share * table.deaths) for i, share in enumerate(shares)])


@pytest.mark.parametrize(("unit", "count"), [("quarter", 4), ("month", 12), ("week", 52)])
@pytest.mark.parametrize("running", ["year > 0", "year == 2002", "year == 2002 and region == 'North'"])
def test_running_totals_are_not_added_up(unit, count, running):
    shares, own = (1 + 0.2 * np.cos(2 * np.pi * np.arange(count) / count)) / count, DEATHS.eval(running)
    table = pd.concat([in_shares(DEATHS[own], unit, shares.cumsum()), in_shares(DEATHS[~own], unit, shares)])
    with pytest.raises(InputError, match=f"2002 grow evenly .* running totals.* each {unit} alone"):
        of_deaths(table)


def test_an_epidemic_of_the_old_is_no_running_total():
    is_young = DEATHS.age == "0"
    parts = [in_shares(DEATHS[is_young], "quarter", [0.3, 0.2, 0.2, 0.3])]
    assert_same(of_deaths(pd.concat([*parts, in_shares(DEATHS[~is_young], "quarter", [0.2, 0.4, 0.13, 0.27])])), CUBE)


def test_rows_that_cannot_be_zero_are_not_read_as_zero():
    assert (DEATHS.deaths == 1).any() and DEATHS.deaths.all()
    with pytest.warns(DataWarning, match="no row of deaths for 4 of the cells, such as South, female, 2001, age 70"):
        result = of_deaths(DEATHS.query("region == 'North' or year != 2001 or age not in ('70-74', '75-79')"))
    assert result.deaths.isnull().sum() == 4 and not (result.deaths == 0).any()


def test_a_total_of_the_months_in_any_language():
    assert_same(of_deaths(with_total(in_parts(DEATHS, "month", range(1, 13)), "month", "Gjithsej")), CUBE)


def test_lexis_triangles_are_summed():
    table = in_parts(labelled(SINGLE, ["deaths"]), "cohort", [0, 1])
    table = table.assign(cohort=table.year - table.age.str.rstrip("+").astype(int) - table.cohort)
    people = write("people.csv", labelled(SINGLE, ["exposure"]))
    assert_same(read_data([write("deaths.csv", table), people]), SINGLE)


def test_all_other_causes_are_not_all_causes():
    paths = [write("deaths.csv", in_parts(DEATHS, "cause", ["Cancer", "Heart", "All other causes"])), "people.csv"]
    assert_same(followed("sum", paths), CUBE)


def test_a_word_for_a_total_in_a_small_part():
    few = DEATHS.deaths // 10
    table = pd.concat(
        [
            DEATHS.assign(cause="Accidents, all kinds", deaths=few),
            DEATHS.assign(cause="Disease", deaths=DEATHS.deaths - few),
        ]
    )
    assert_same(followed("sum", [write("deaths.csv", table), "people.csv"]), CUBE)


def test_nationals_are_not_the_nation():
    assert_same(
        followed("sum", [write("deaths.csv", in_parts(DEATHS, "nationality", ["National", "Foreign"])), "people.csv"]),
        CUBE,
    )


def test_a_total_that_only_the_deaths_have():
    assert_same(of_deaths(with_total(DEATHS, "region", "Ruritania")), CUBE)


def test_deaths_of_no_known_region_are_noted():
    result = of_deaths(pd.concat([DEATHS, DEATHS.query("region == 'North'").assign(region="Unknown", deaths=1)]))
    assert_same(result, CUBE)
    assert count_of(result, "unknown region")


def test_a_region_with_no_people_gets_advice():
    table = pd.concat([DEATHS, DEATHS.query("region == 'North'").assign(region="Abroad", deaths=1)])
    assert_same(followed("Abroad", [write("deaths.csv", table), "people.csv"]), CUBE)


@pytest.mark.parametrize("has_nation", [False, True])
def test_larger_areas_with_no_name_of_a_district(has_nation):
    cube = panel(["Capital", "East", "North", "South", "West"])
    table = labelled(cube)
    provinces = {"East": "Upland", "North": "Upland", "South": "Lowland", "West": "Lowland", "Capital": "Capital"}
    table.insert(0, "part", table.region.map(provinces))
    rows = with_total(table, "region", "").query("region != 'Capital'")
    if has_nation:
        rows = pd.concat([with_total(table.assign(part="Ruritania"), "region", "").query("region == ''"), rows])
    assert_same(read_data(write("data.csv", rows)), cube)


def test_a_median_among_the_ages():
    median = PEOPLE.query("age == '0'").assign(age="Median age", exposure=41.3)
    assert_same(
        read_data(
            [write("deaths.csv", DEATHS), write("people.csv", pd.concat([median, PEOPLE]))], population="mid-year"
        ),
        CUBE,
    )


@pytest.mark.parametrize("form", ["..{1} years", "A{0:02} {1} years"])
def test_what_stands_before_the_ages(form):
    labels = ["0", "1-4", "5-9", "10-14", "15+"]
    assert parse_ages([form.format(*own) for own in enumerate(labels)], {}) == parse_ages(labels, {})


def test_an_open_group_with_the_word_for_all():
    assert parse_ages(["0", "1-84", "85+ (all)"], {}) == parse_ages(["0", "1-84", "85+"], {})


def test_groups_that_exclude_their_end_beside_single_ages():
    read = parse_ages([*map(str, range(16)), "0 tot 5 jaar", "5 tot 10 jaar", "10 tot 15 jaar"], {})
    assert [(age.first, age.end) for age in read[-3:]] == [(0, 5), (5, 10), (10, 15)]


@pytest.mark.parametrize("is_across", [False, True])
def test_infants_in_unknown_words_get_advice(is_across):
    table = DEATHS.replace({"age": {"0": "Foshnja"}})
    write("deaths.csv", across(table, "age") if is_across else table, index=is_across)
    assert_same(followed("Foshnja", ["deaths.csv", "people.csv"]), CUBE)


def test_an_unknown_age_in_unknown_words_gets_advice():
    table = pd.concat([DEATHS, DEATHS.query("age == '0'").assign(age="E panjohur", deaths=1)])
    assert_same(followed("unknown", [write("deaths.csv", table), "people.csv"]), CUBE)


@pytest.mark.parametrize("is_across", [False, True])
def test_one_sex_in_unknown_words_gets_advice(is_across):
    table = DEATHS.replace({"female": "Femra"})
    write("deaths.csv", across(table, "sex") if is_across else table, index=is_across)
    assert_same(followed("female", ["deaths.csv", "people.csv"]), CUBE)


def test_numbers_of_age_groups_are_not_ages():
    with pytest.raises(InputError, match="number the age groups"):
        read_data(write("data.csv", TABLE.assign(age=TABLE.age.factorize()[0] + 1)))


def test_deaths_and_people_both_in_thousands():
    write("data.csv", TABLE.assign(deaths=TABLE.deaths / 1000, exposure=TABLE.exposure / 1000))
    with pytest.warns(DataWarning, match=r"data\.scale: 1000"):
        read_data("data.csv")
    assert_same(read_data("data.csv", scale=1000), CUBE)


def test_a_dash_is_zero_where_no_count_is():
    cube = CUBE.assign(deaths=CUBE.deaths // 20, exposure=CUBE.exposure / 20)
    path = write(
        "data.csv", labelled(cube).astype({"deaths": int}).astype({"deaths": str}).replace({"deaths": {"0": "-"}})
    )
    with pytest.warns(DataWarning, match="'-' is read as 0"):
        assert_same(read_data(path), cube, ["deaths"])


def test_a_dash_among_rates_gets_advice():
    table = labelled(CUBE, ["rate"]).astype({"rate": object})
    table.loc[[3, 18], "rate"] = ["-", 1]
    assert followed("None", write("data.csv", table)).rate.isnull().sum() == 1


def test_a_missing_population_is_no_fraction():
    people = PEOPLE.rename(columns={"exposure": "population"})
    write("people.csv", people.assign(population=people.population.mask(people.index == 3)))
    with pytest.warns(DataWarning, match="does not say when"):
        of_deaths(DEATHS)


def test_words_for_measures_and_units():
    assert facets("Mortality rates (qx)").measure == "probability"
    assert facets("Deaths per 100 thousand").per == 100_000


def test_unnamed_probabilities_are_known_by_their_last():
    table = pd.concat(map(life_columns, (2000, 2001, 2002)))[[*KEYS, "qx"]]
    named = read_data(write("a.csv", table))
    assert_same(read_data(write("b.csv", table.rename(columns={"qx": "value"}))), named, ["rate"])


def test_the_choice_between_two_populations_keeps_the_deaths():
    kinds = {"Population, de jure": 0, "Population, de facto": 50}
    table = pd.concat(
        [DEATHS.rename(columns={"deaths": "value"}).assign(item="Deaths")]
        + [PEOPLE[KEYS].assign(value=PEOPLE.exposure + more, item=name) for name, more in kinds.items()]
    )
    assert_same(followed("de jure", write("data.csv", table), population="mid-year"), CUBE)


def test_each_stated_sex_is_checked():
    women = DEATHS.query("sex == 'female'")
    entries = [{"file": write(f"{name}.csv", women), "sex": sex} for name, sex in (("a", "female"), ("b", "male"))]
    with pytest.raises(InputError, match=r"data\.sex is male"):
        read_data([*entries, "people.csv"])


@pytest.mark.parametrize("mark", [".", ","])
def test_only_the_counts_from_a_thousand_have_a_mark(mark):
    table = DEATHS.assign(deaths=DEATHS.deaths.map(lambda count: f"{count:,}".replace(",", mark)))
    assert_same(of_deaths(table, sep=";"), CUBE)


def test_decimals_without_their_last_zeros_are_no_thousands():
    deaths = DEATHS.deaths.map(lambda count: str(count) if count < 1000 else f"{(count | 1) / 1000:g}")
    with pytest.raises(InputError, match="two ways"):
        of_deaths(DEATHS.assign(deaths=deaths), sep=";")


@pytest.mark.parametrize("unit", [10_000, 1_000_000])
def test_larger_units_of_people_get_advice(unit):
    paths = [write("deaths.csv", DEATHS), write("people.csv", PEOPLE.assign(exposure=PEOPLE.exposure / unit))]
    assert_same(followed("scale", paths), CUBE)


def test_labels_of_age_outrank_codes_that_do_not_all_read():
    table = with_total(DEATHS, "age", "All")
    table.insert(3, "Age group code", "Age" + table.age.str.replace("-", "_"))
    assert_same(of_deaths(table), CUBE)


def test_japanese_dates_beside_their_codes():
    years = PEOPLE.year.astype(str)
    table = PEOPLE.drop(columns="year").assign(time_code=years + "000707", 時間軸=years + "年7月1日現在")
    assert_same(read_data([write("deaths.csv", DEATHS), write("people.csv", table)]), CUBE)


@pytest.mark.parametrize(("key", "kept"), [("age", "85+"), ("region", "South"), ("sex", "male")])
def test_many_deaths_of_unknown_age_region_or_sex(key, kept):
    unknown = DEATHS[DEATHS[key] == kept].assign(**{key: "Unknown"}, deaths=lambda own: own.deaths // 4)
    with pytest.warns(DataWarning, match=f"Over 2% .* unknown {key}"):
        assert_same(of_deaths(pd.concat([DEATHS, unknown])), CUBE)


def test_a_region_within_another():
    path = write("data.csv", pd.concat([TABLE, TABLE.query("region == 'North'").assign(region="of which: City")]))
    with pytest.warns(DataWarning, match=r'count twice.*data\.exclude: \["of which: City"\]'):
        read_data(path)
    assert_same(read_data(path, exclude=["of which: City"]), CUBE)


@pytest.mark.parametrize("how", ["share", "version", "heading"])
def test_advice_adds_up_no_shares_or_versions(how):
    early = DEATHS.query("year == 2002").assign(deaths=lambda own: own.deaths * 3 // 4)
    table = {
        "share": pd.concat([DEATHS.assign(kind="Count"), DEATHS.assign(kind="% of total", deaths=2.5)]),
        "version": pd.concat([DEATHS.assign(status="final"), early.assign(status="provisional")]),
        "heading": across(pd.concat([DEATHS, early.assign(year="2002 (provisional)")]), "year").reset_index(),
    }[how]
    with pytest.raises(InputError) as refusal:
        of_deaths(table)
    assert "data.sum" not in str(refusal.value)
    assert_same(read_data(**choices_in(refusal.value)[0]), CUBE)


def test_numbered_columns_of_deaths_beside_true_ages():
    cells = across(DEATHS, "age").set_axis([f"Deaths{i}" for i in range(1, 20)], axis=1)
    with pytest.raises(InputError, match="number the age groups"):
        of_deaths(cells, index=True)


def test_years_from_july_to_june():
    deaths = DEATHS.query("year < 2002").assign(year=lambda own: own.year.map(lambda year: f"{year}/{year + 1}"))
    with pytest.warns(DataWarning, match="2000/2001 .* twelve months"):
        result = read_data([write("deaths.csv", deaths), "people.csv"], population="start-of-year")
    assert_same(result, CUBE.sel(year=[2000, 2001]), ["deaths"])
    np.testing.assert_allclose(result.exposure, CUBE.exposure.rolling(year=2).mean().dropna("year"))


def test_a_population_that_no_unit_fits_gets_no_scale():
    with pytest.raises(InputError, match="implausibly high") as refusal:
        read_data([write("deaths.csv", DEATHS), write("people.csv", PEOPLE.assign(exposure=PEOPLE.exposure / 1e5))])
    assert not choices_in(refusal.value)
