"""Official projections as offices publish them: in steps, in groups, in thousands and in variants."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import mortflow
from mortflow import DataWarning, InputError
from mortflow.data.auxiliary.projections import fit_national, fit_population, read_national, read_population
from mortflow.data.auxiliary.sections import reworded
from mortflow.data.settings import DataSettings, config_lines
from mortflow.data.sources import sort_section
from mortflow.models.coherent.nation.reference import reference_table
from panels import ABRIDGED, grouped, labelled, panel, together

OBSERVED = grouped(panel(["East", "North", "West"], years=(2008, 2022)), ABRIDGED)
STEPS, AHEAD = [2025, 2030, 2035], np.arange(2023, 2036)
IN_FIVES = tuple(range(0, 81, 5))


@pytest.fixture(scope="module")
def study():
    return mortflow.smooth(OBSERVED)


def growing(years, after=0.0, cube=OBSERVED):
    """A population that gains a hundredth of its last observed size a year, counted so long after mid-year."""
    size = xr.DataArray(1 + 0.01 * (np.array(years) + after - 2022), {"year": years})
    return (cube.exposure.isel(year=-1, drop=True) * size).transpose(*cube.exposure.dims)


def falling(study, years):
    """The nation's last rates, falling by 2% a year."""
    last = study.isel(year=-1, drop=True)
    rate = np.exp(last.log_rate).weighted(last.exposure).mean("prefecture")
    return (rate * xr.DataArray(0.98 ** (np.array(years) - 2022), {"year": years})).transpose("sex", "year", "age")


def table_of(values, name):
    return labelled(values.to_dataset(name=name), [name])


def read(reader, study, section, horizon=13):
    settings, frames = sort_section(section)
    return reader(settings, study, horizon, frames)


def advice_in(error, key):
    """The first choice among the lines of config that end a message."""
    return yaml.safe_load(str(error.value).partition("\n\n")[2].partition("# or")[0])["forecast"][key]


@pytest.mark.parametrize(("timing", "after"), [("start-of-year", -0.5), ("mid-year", 0), ("end-of-year", 0.5)])
@pytest.mark.parametrize("years", [STEPS, [2020, *STEPS], AHEAD[2:].tolist()], ids=["steps", "older", "late"])
def test_a_population_is_interpolated_to_the_middle_of_each_year(study, years, timing, after):
    section = {"path": table_of(growing(years, after), "population"), "population": timing}
    with pytest.warns(DataWarning, match=f"{timing} populations.*linearly, starting from the observed .* 2022"):
        found = read(read_population, study, section)
    assert found.year.values.tolist() == AHEAD.tolist()
    np.testing.assert_allclose(found, growing(AHEAD))


@pytest.mark.filterwarnings("error")
def test_a_yearly_projection_is_used_as_it_stands(study):
    population, national = 1.1 * growing(AHEAD), 0.9 * falling(study, AHEAD)
    np.testing.assert_allclose(read(read_population, study, table_of(population, "population")), population)
    np.testing.assert_allclose(read(read_national, study, table_of(national, "rate")), national)


def test_rates_are_interpolated_on_the_log_scale(study):
    with pytest.warns(DataWarning, match="log scale, starting from the observed rates of 2022.*on to 2037"):
        found = read(read_national, study, table_of(falling(study, STEPS), "rate"), horizon=30)
    np.testing.assert_allclose(found, falling(study, np.arange(2023, 2038)), 1e-6)


@pytest.mark.parametrize("length", [4, 5])
def test_the_rates_of_a_period_stand_at_its_middle(study, length):
    firsts = np.array([2020, 2025, 2030])
    rates = falling(study, firsts + length / 2).assign_coords(year=[f"{year}-{year + length}" for year in firsts])
    with pytest.warns(DataWarning, match="log scale"):
        found = read(read_national, study, table_of(rates, "rate"), horizon=30)
    np.testing.assert_allclose(found, falling(study, np.arange(2023, 2031 + length)), 1e-6)


def test_the_population_of_a_period_stands_at_its_middle(study):
    people = growing([2027.5, 2032.5, 2037.5]).assign_coords(year=["2025-2030", "2030-2035", "2035-2040"])
    with pytest.warns(DataWarning, match="interpolated"):
        np.testing.assert_allclose(read(read_population, study, table_of(people, "population")), growing(AHEAD))


def test_five_years_of_deaths_over_one_of_people(study):
    people = growing(STEPS).sum("prefecture")
    counts = xr.Dataset({"deaths": 5 * falling(study, STEPS) * people, "exposure": people})
    with pytest.warns(DataWarning) as said:
        read(read_national, study, labelled(counts.assign_coords(year=["2023-2027", "2028-2032", "2033-2037"])))
    assert re.search(r"forecast\.national: The deaths are of periods.*4\.7 times", str([own.message for own in said]))


def test_the_cautions_of_reading_a_projection_name_its_section(study):
    table = table_of(growing(AHEAD).round(), "population").astype({"population": int}).astype({"population": str})
    table.loc[table.age == "85+", "population"] = ["-", *["1"] * ((table.age == "85+").sum() - 1)]
    with pytest.warns(DataWarning, match=r"'-' is read as 0.*forecast\.population\.symbols"):
        read(read_population, study, table)


def test_the_regions_of_a_projection_need_the_same_steps(study):
    table = table_of(growing(STEPS), "population").query("not (region == 'North' and year == 2030)")
    with pytest.raises(InputError, match="North, female has no data for the year 2030"):
        read(read_population, study, table)


@pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
@pytest.mark.parametrize(("ours", "theirs"), [(range(96), IN_FIVES), (ABRIDGED, range(101))], ids=["coarser", "finer"])
def test_a_forecast_meets_projections_in_steps_and_other_age_groups(ours, theirs):
    single = panel(["East", "North"], years=(2011, 2022))
    own = grouped(single, theirs)
    national = falling(mortflow.smooth(own), STEPS)
    tables = {"population": table_of(growing(STEPS, cube=own), "population"), "national": table_of(national, "rate")}
    outlook = mortflow.forecast(grouped(single, ours), 8, model="naive", count=20, **tables)
    np.testing.assert_allclose(outlook.population.sum("age"), growing(AHEAD[:8], cube=single).sum("age"))
    wanted = falling(mortflow.smooth(own), AHEAD[:8]) * growing(AHEAD[:8], cube=own)
    # In the open group the two agree on life expectancy, and not on deaths.
    found = outlook.forecast * outlook.population
    deaths = (own.sel(age=slice(79)).sum(["prefecture", "age"]) for own in (found, wanted))
    np.testing.assert_allclose(*deaths, rtol=0.02)


def test_ages_outside_the_study_do_not_count_towards_the_size(study):
    old = study.sel(age=slice(55, 75))
    with pytest.warns(DataWarning, match="interpolated"):
        found = fit_population(growing(STEPS), old, 13)
    np.testing.assert_allclose(found.sel(age=old.age), growing(AHEAD).sel(age=old.age))


def test_projections_by_sex_are_joined_for_a_study_of_both(study):
    both, people, rate = mortflow.smooth(together(OBSERVED)), growing(AHEAD), falling(study, AHEAD)
    found = read(read_population, both, table_of(people, "population"))
    assert found.sex.values.tolist() == ["both"]
    np.testing.assert_allclose(found[:, 0], people.sum("sex"))
    people = people.sum("prefecture")
    counts = labelled(xr.Dataset({"deaths": rate * people, "exposure": people}))
    np.testing.assert_allclose(read(read_national, both, counts)[0], rate.weighted(people).mean("sex"))
    with pytest.warns(DataWarning, match="life tables' populations"):
        pooled = fit_national(rate, both, 13)
    female, male = mortflow.life_table(rate).life_expectancy.sel(age=0).values
    expectancy = mortflow.life_table(pooled).life_expectancy.sel(sex="both", age=0)
    np.testing.assert_allclose(expectancy, (female + 1.05 * male) / 2.05, atol=0.02)
    with pytest.raises(InputError, match="lacks the sex female and male, and has only both"):
        fit_population(found, study, 13)


@pytest.mark.parametrize(("unit", "stated"), [(1000, {}), (1000, {"scale": 10}), (1e6, {}), (0.5, {})])
def test_a_population_of_another_size_is_refused_with_the_scale_that_mends_it(study, tmp_path, unit, stated):
    path = str(tmp_path / "projection.csv")
    table_of(growing(np.r_[2022, AHEAD]) / unit, "population").to_csv(path, index=False)
    with pytest.raises(
        InputError, match=r"projection\.csv has .* people in 2022.*forecast\.population\.scale"
    ) as error:
        read(read_population, study, {"path": path} | stated)
    advice = advice_in(error, "population")
    assert advice == {"path": path, "scale": unit}
    np.testing.assert_allclose(read(read_population, study, advice).sel(year=AHEAD), growing(AHEAD))


def test_one_region_of_another_size_gets_a_warning(study):
    people = growing(AHEAD)
    with pytest.warns(DataWarning, match=r"far more or fewer people .* for East \("):
        fit_population(people.where(people.prefecture != "East", people / 3), study, 13)


@pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
@pytest.mark.parametrize("key", ["population", "national", "reference"])
def test_advice_names_the_input_s_own_section_and_works(study, tmp_path, key):
    table, reader = {
        "population": (table_of(growing(AHEAD), "population"), lambda own: read(read_population, study, own)),
        "national": (table_of(falling(study, AHEAD), "rate"), lambda own: read(read_national, study, own)),
        "reference": (labelled(OBSERVED, ["rate"]), reference_table),
    }[key]
    high = table.assign(**{table.columns[-1]: 1.02 * table.iloc[:, -1]})
    path = str(tmp_path / "data.csv")
    pd.concat([table.assign(variant="main"), high.assign(variant="high")]).to_csv(path, index=False)
    with pytest.raises(InputError, match=rf"(?s)data\.csv.*forecast\.{key}\.where") as error:
        reader(path)
    assert not re.search(r"data\.where|data:", str(error.value))
    np.testing.assert_allclose(
        *(np.asarray(reader(own))[..., -1].astype(float) for own in (advice_in(error, key), table))
    )


def test_advice_that_gives_a_path_replaces_the_one_in_use():
    message = "Name it in data.path." + config_lines("path:\n      - {file: a.csv, sheet: T1}", "decimal: ','")
    prose, lines = reworded(message, "forecast.national", DataSettings(path="a.csv")).split("\n\n")
    assert prose == "Name it in forecast.national.path."
    assert [yaml.safe_load(choice)["forecast"]["national"] for choice in lines.split("  # or")] == [
        {"path": [{"file": "a.csv", "sheet": "T1"}]},
        {"path": "a.csv", "decimal": ","},
    ]
