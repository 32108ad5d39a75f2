"""Blocks of regions give the numbers of one pass over all of them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.core.cubes import join_blocks, open_cube, write_blocks, write_cube, write_variables
from mortflow.core.standards import STANDARDS
from mortflow.indicators import INDICATORS
from mortflow.products.cohorts import cohort_tables
from mortflow.products.simulated_paths import paths_file
from mortflow.products.study_summary import Pass, Wanted, gathered
from mortflow.summary import samples as paths
from panels import ABRIDGED, grouped, panel

pytestmark = pytest.mark.slow

NAMES = list("ABCDE")
CUBE = grouped(panel(NAMES, years=(2008, 2019)), ABRIDGED)
GROUPS = pd.DataFrame({"side": ["East", "West", "East", "West", "West"]}, NAMES)
WANTED = Wanted(list(INDICATORS), STANDARDS["esp2013"], pd.Series([0.1, 0.9, 0.4, np.nan, 0.5], NAMES))


def a_pass(kind):
    if kind == "estimates":
        return Pass(mortflow.estimate(CUBE, groups=GROUPS, count=60), WANTED)
    if kind == "rates alone":
        smoothed = mortflow.smooth(CUBE[["rate"]])
        return Pass(
            mortflow.forecast(smoothed, horizon=3, count=60), Wanted(list(INDICATORS), WANTED.standard), smoothed
        )
    smoothed = mortflow.smooth(CUBE)
    return Pass(mortflow.forecast(smoothed, horizon=3, groups=GROUPS, count=60), WANTED, smoothed, with_deaths=True)


def stored(cube, path):
    write_cube(cube, path, "A test")
    return open_cube(path)


@pytest.mark.parametrize("kind", ["forecast", "estimates", "rates alone"])
def test_blocks_and_their_totals_gather_into_the_whole(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "SPAN_CELLS", 2 * 60 * len(ABRIDGED))
    one_pass = a_pass(kind)
    whole, totals = stored(one_pass.run(), tmp_path / "whole.nc"), stored(one_pass.totals(), tmp_path / "totals.nc")
    cuts = [slice(1), slice(1, 4), slice(4, 5)]
    blocks = [stored(one_pass.of_regions(regions).run(totals), tmp_path / f"{i}.nc") for i, regions in enumerate(cuts)]
    write_variables(gathered(blocks, totals), blocks[0].attrs, tmp_path / "gathered.nc", "A test")
    found = open_cube(tmp_path / "gathered.nc")
    assert set(found.variables) == set(whole.variables) and found.attrs == whole.attrs
    xr.testing.assert_allclose(found, whole, rtol=1e-9, atol=0)
    assert all(found[name].attrs == whole[name].attrs for name in whole.variables)


@pytest.mark.parametrize("keep_rates", [False, True])
def test_the_paths_that_the_cohorts_keep_are_those_of_every_summary(keep_rates, tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "SPAN_CELLS", 2 * 60 * len(ABRIDGED))
    outlook, files = mortflow.forecast(CUBE, horizon=3, count=60), [tmp_path / "first.nc", tmp_path / "rest.nc"]
    for file, regions in zip(files, (slice(1), slice(1, None)), strict=True):
        block = outlook.isel(prefecture=regions)
        with paths_file(block, file, keep_rates=keep_rates, compressed=False) as keep:
            for region in range(block.sizes["prefecture"]):
                cohort_tables(block.isel(prefecture=[region]), 0.02, keep=keep)
    join_blocks(files, tmp_path / "paths.nc")
    expected = mortflow.simulate_paths(outlook, keep_rates=keep_rates)
    xr.testing.assert_allclose(open_cube(tmp_path / "paths.nc"), expected, rtol=2e-5)


def test_joined_cohort_tables_are_labelled_and_compressed_as_the_whole_is(tmp_path):
    outlook = mortflow.forecast(CUBE, horizon=4, count=20)
    parts = {"whole": slice(None), "first": slice(1), "rest": slice(1, None)}
    for name, regions in parts.items():
        tables = cohort_tables(outlook.isel(prefecture=regions), 0.02)
        write_blocks([tables], tables.prefecture, tmp_path / f"{name}.nc", "A test", compressed=name == "whole")
    assert not xr.load_dataset(tmp_path / "rest.nc").annuity.encoding["zlib"]
    join_blocks([tmp_path / "first.nc", tmp_path / "rest.nc"], tmp_path / "joined.nc")
    found, whole = (xr.load_dataset(tmp_path / f"{name}.nc") for name in ("joined", "whole"))
    xr.testing.assert_identical(found, whole)
    assert found.annuity.encoding["zlib"] and whole.annuity.encoding["zlib"]
