"""A pandas table is read as a file of the same cells would be."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mortflow import DataWarning, InputError, read_data
from panels import assert_same, grouped, panel, tidy
from studies import ROOT, blocks

CUBE = panel()
KEYS = ["region", "sex", "year", "age"]
LONG = tidy(CUBE)
INDEXED = LONG.set_index(KEYS)


def of_each(column):
    return {label: rows.drop(columns=column) for label, rows in LONG.groupby(column)}


LAYOUTS = {
    "long": lambda: LONG,
    "shuffled": lambda: LONG.sample(frac=1, random_state=1)[LONG.columns[::-1]],
    "MultiIndex": lambda: INDEXED,
    "unnamed MultiIndex": lambda: INDEXED.rename_axis([None] * 4),
    "named index": lambda: LONG.set_index("year"),
    "index kept as a column": lambda: LONG.set_index(["age", "sex"], drop=False),
    "categoricals": lambda: LONG.astype("category"),
    "unused categories": lambda: LONG.astype({"region": pd.CategoricalDtype(["East", "North", "South"])}),
    "nullable types": lambda: LONG.convert_dtypes(),
    "Arrow types": lambda: LONG.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda: LONG.astype(object),
    "text": lambda: LONG.astype(str),
    "dates": lambda: LONG.assign(year=pd.to_datetime(LONG.year.astype(str), format="%Y")),
    "periods": lambda: LONG.assign(year=pd.to_datetime(LONG.year.astype(str), format="%Y").dt.to_period("Y")),
    "an empty column": lambda: LONG.assign(remark=None),
    "melted": lambda: LONG.melt(KEYS),
    **{f"{key} across": lambda key=key: INDEXED.unstack(key) for key in KEYS},
    **{f"{key} across, index reset": lambda key=key: INDEXED.unstack(key).reset_index() for key in KEYS},
    **{f"{key} across, on top": lambda key=key: INDEXED.unstack(key).swaplevel(axis=1) for key in KEYS},
    "sex and year across": lambda: INDEXED.unstack(["sex", "year"]),
    "year and sex across": lambda: INDEXED.unstack(["year", "sex"]),
    "all but age across": lambda: INDEXED.unstack(["region", "sex", "year"]),
    "a list of regions": lambda: [rows for _, rows in LONG.groupby("region")],
    "a tuple of Series": lambda: (INDEXED.deaths, INDEXED.exposure),
    "a mapping of regions": lambda: of_each("region"),
    "a mapping of sexes": lambda: of_each("sex"),
    **{
        f"a mapping of measures, {key} across": lambda key=key: {
            measure: INDEXED[measure].unstack(key).reset_index() for measure in INDEXED
        }
        for key in KEYS
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert_same(read_data(LAYOUTS[layout]()), CUBE)


def test_a_table_gives_the_cube_and_the_notes_of_its_file(tmp_path):
    table = pd.concat([LONG, LONG.head(3)]).query("age < 80")
    table.to_csv(tmp_path / "simulated.csv", index=False)
    before, cubes = table.copy(), []
    for source in (table, tmp_path / "simulated.csv"):
        with pytest.warns(DataWarning, match="stop at age 79"):
            cubes.append(read_data(source, exclude=["South"]))
    assert cubes[0].source == "a pandas table"
    xr.testing.assert_identical(*(cube.assign_attrs(source="") for cube in cubes))
    pd.testing.assert_frame_equal(table, before)


def test_tables_and_files_together(tmp_path):
    INDEXED.exposure.to_csv(tmp_path / "people.csv")
    cube = read_data([INDEXED.deaths, tmp_path / "people.csv"])
    assert_same(cube, CUBE)
    assert cube.source == "a pandas table and people.csv"


def test_ages_from_pandas_cut():
    firsts = [0, 1, *range(5, 90, 5)]
    table = LONG.assign(age=pd.cut(LONG.age, [*firsts, np.inf], right=False))
    assert_same(read_data(table.groupby(KEYS, observed=True).sum()), grouped(CUBE, firsts))


def test_regions_across_may_have_codes_that_look_like_years():
    rates = CUBE.rate.assign_coords(prefecture=[1801, 1802]).rename(prefecture="Kommun").to_series().unstack("Kommun")
    cube = read_data(rates, columns={"region": "Kommun"})
    assert_same(cube, CUBE.assign_coords(prefecture=["1801", "1802"]), ["rate"])


def test_a_matrix_of_one_population():
    rates = CUBE.rate.sel(prefecture="North", sex="male").to_pandas().T
    cube = read_data(rates, sex="male")
    assert cube.prefecture.values.tolist() == ["All"]
    np.testing.assert_array_equal(cube.rate.squeeze().T, rates)
    with pytest.raises(InputError, match="no column gives the age, nor does a named level of the index"):
        read_data(rates.reset_index(drop=True), sex="male")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (LONG.assign(deaths=LONG.deaths.mask(LONG.index == 7, -1)), {}, r"DataFrame, row 7\b.*negative"),
        ([LONG, LONG.iloc[[5]].assign(deaths=9e3)], {}, r"DataFrame\[1\], row 0\b"),
        (LONG.assign(exposure=LONG.exposure.mask(LONG.index == 7, np.inf)), {}, r"DataFrame, row 7\b"),
        (LONG.drop(columns="exposure"), {}, "DataFrame needs deaths and exposures"),
        (LONG.query("year != 2001"), {}, "the years go in steps of 2"),
        (LONG.query("year == 1"), {}, "DataFrame is empty"),
        (pd.DataFrame({"a": [1.5], "b": [2.5]}), {}, "DataFrame: no column gives the age"),
        (LONG, {"columns": {"deaths": "dead"}}, "DataFrame: there is no column 'dead'"),
        (LONG, {"sheet": "T1"}, "no meaning for a pandas table"),
        (LONG, {"format": "hmd"}, "no meaning for a pandas table"),
        (LONG, {"exclud": ["North"]}, "Did you mean 'exclude'"),
        (CUBE, {}, "already a cube"),
        ({"age": [1, 2]}, {}, r"data\['age'\] must be a path or a pandas table, not list"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, options, message):
    with pytest.raises(InputError, match=message):
        read_data(data, **options)


def test_the_example_in_the_docs():
    names = {}
    exec("\n".join(blocks(ROOT / "docs/other-data.md", "python")), names)
    assert_same(names["by_year"], names["observed"])
