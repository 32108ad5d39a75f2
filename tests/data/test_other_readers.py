"""The HMD layout and NetCDF."""

from itertools import combinations

import numpy as np
import pytest

from mortflow import InputError, open_cube, read_data
from mortflow.core.cubes import write_cube
from panels import HMD_TITLES, assert_same, count_of, hmd_text, panel

CUBE = panel(ages=slice(50, 100))


def write_hmd(folder, cube, kinds=("Deaths", "Exposures"), pattern="{name}/{kind}_1x1.txt"):
    for name in cube.prefecture.values:
        for kind in kinds:
            path = folder / pattern.format(name=name, kind=kind)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(hmd_text(cube, name, kind).encode())


@pytest.mark.parametrize("kinds", [*combinations(HMD_TITLES, 2), tuple(HMD_TITLES)])
def test_any_two_measures(tmp_path, kinds):
    write_hmd(tmp_path, CUBE, kinds)
    assert_same(read_data(tmp_path, format="hmd"), CUBE, rtol=1e-5)


@pytest.mark.parametrize("pattern", ["{name}.{kind}_1x1.txt", "{name}/STATS/{kind}_1x1.txt"])
def test_file_sets(tmp_path, pattern):
    write_hmd(tmp_path, CUBE, pattern=pattern)
    assert_same(read_data(tmp_path, format="hmd"), CUBE)


def test_regions_start_in_different_years(tmp_path):
    write_hmd(tmp_path, CUBE.sel(prefecture=["North"]))
    write_hmd(tmp_path, CUBE.sel(prefecture=["South"], year=[2001, 2002]))
    assert_same(read_data(tmp_path, format="hmd"), CUBE.sel(year=[2001, 2002]))
    with pytest.raises(InputError, match=r"South.*covers 2001–2002"):
        read_data(tmp_path, format="hmd", years=[2000, 2002])


def test_a_change_of_territory_uses_the_new_one(tmp_path):
    write_hmd(tmp_path, CUBE)
    for path in (tmp_path / "North").iterdir():
        lines = path.read_text().splitlines(keepends=True)
        old = [line.replace("   2000 ", "   2001- ") for line in lines if line.startswith("   2000 ")]
        path.write_text("".join(lines + old).replace("   2001 ", "   2001+ "))
    result = read_data(tmp_path, format="hmd")
    assert_same(result, CUBE)
    assert count_of(result, "old territory") == 2 * 2 * 51


def test_a_dot_is_missing(tmp_path):
    cube = CUBE.copy(deep=True)
    cube.rate[0, 0, 0, -1], cube.exposure[0, 0, 0, -1] = np.nan, 0
    write_hmd(tmp_path, cube, ("Mx", "Exposures"))
    result = read_data(tmp_path, format="hmd")
    assert result.rate.isnull().sum() == count_of(result, "0/0") == 1


def test_the_genuine_layout(reference):
    cube = read_data(reference / "data/jmd_national", format="hmd")
    assert dict(cube.sizes) == {"prefecture": 1, "sex": 2, "year": 78, "age": 111}
    assert cube.prefecture.values.tolist() == ["Japan"]


def test_netcdf_in_any_order(tmp_path):
    shuffled = CUBE.transpose("age", "sex", "year", "prefecture").isel(sex=[1, 0], year=[2, 0, 1])
    shuffled.rename(prefecture="region").to_netcdf(tmp_path / "data.nc")
    assert_same(read_data(tmp_path / "data.nc", format="netcdf"), CUBE)


def test_netcdf_without_the_needed_variables(tmp_path):
    CUBE[["deaths"]].to_netcdf(tmp_path / "data.nc")
    with pytest.raises(InputError, match=r"data\.nc needs.*data\.columns"):
        read_data(tmp_path / "data.nc", format="netcdf")


def test_a_cube_reads_back_as_input(tmp_path):
    write_cube(CUBE, tmp_path / "observed.nc", "Observed")
    assert_same(read_data(tmp_path / "observed.nc", format="netcdf"), CUBE)


def test_a_cube_from_a_later_format_is_refused(tmp_path):
    CUBE.assign_attrs(format_version=99).to_netcdf(tmp_path / "later.nc")
    with pytest.raises(InputError, match="Upgrade mortflow"):
        open_cube(tmp_path / "later.nc")
