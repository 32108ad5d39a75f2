"""Writing tables, and opening cubes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.core.tables import write_table


def test_tables_are_written_as_pandas_would(tmp_path):
    table = pd.DataFrame({"name": ['a,"b"', "007", None], "x": [-1.5, np.nan, 1e-12], "n": [-1, 2, 3], "b": True})
    write_table(table, tmp_path / "a.csv", {"source": "5% simulated"})
    assert (tmp_path / "a.csv").read_text() == table.assign(source="5% simulated").to_csv(index=False)


@pytest.mark.parametrize("digits", [1, 6, 8, 10, 12, 14, 15])
def test_numbers_are_written_exactly_as_python_formats_them(tmp_path, monkeypatch, digits):
    monkeypatch.setattr("mortflow.core.tables.ROWS", 700)
    monkeypatch.setattr("mortflow.core.tables.CODED_ROWS", 2000)
    random, powers = np.random.default_rng(digits), 10.0 ** np.arange(-30, 30)
    halves = (random.integers(10 ** (digits - 1), 10**digits, (20, 1)) + 0.5) * powers
    edges = np.r_[halves.ravel(), powers, powers * (1 - 0.5 * 10.0**-digits), np.arange(200) / 8]
    spread = random.normal(size=2000) * 10 ** random.uniform(-8, 16, 2000)
    special = [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324, -1.7e308]
    values = np.r_[edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf), spread, spread.astype("f4"), special]
    table = pd.DataFrame({"x": values, "level": random.choice([0.8, 0.95, np.nan], len(values))})
    write_table(table, tmp_path / "a.csv", {}, digits)
    expected = [f"{x:.{digits}g},{level:.{digits}g}".replace("nan", "") for x, level in table.to_numpy().tolist()]
    assert (tmp_path / "a.csv").read_text().splitlines()[1:] == expected


def test_a_name_is_never_a_formula(tmp_path):
    write_table(pd.DataFrame({"name": ["=1+1", "@x", "+a", "-a", "a=b"], "x": -1}), tmp_path / "a.csv", {})
    assert (tmp_path / "a.csv").read_text().split()[1:] == ["'=1+1,-1", "'@x,-1", "'+a,-1", "'-a,-1", "a=b,-1"]


def test_a_cube_of_version_1_is_migrated(tmp_path):
    old = xr.Dataset({"log_rate": ("age", [-3.0], {"units": "ln(year-1)"})}, attrs={"format_version": 1})
    old.to_netcdf(tmp_path / "old.nc")
    cube = mortflow.open_cube(tmp_path / "old.nc")
    assert cube.equals(old) and (cube.log_rate.units, cube.format_version) == ("1", 3)
