"""However one cube is laid out, the reader gives that cube, or a refusal whose advice leads to it."""

import warnings

import pytest
import yaml

from mortflow import InputError, read_data
from mortflow.data.read import check
from mortflow.data.settings import DataSettings
from panels import assert_same
from random_layouts import CUBE, cubes_by_advice, lay_out


def is_right(cube):
    return cube.deaths.equals(CUBE.deaths) and cube.exposure.equals(CUBE.exposure)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_a_random_layout(seed, tmp_path):
    paths = list(map(str, lay_out(seed, tmp_path)))
    try:
        with warnings.catch_warnings(action="ignore"):
            assert_same(read_data(paths), CUBE)
    except InputError as error:
        assert any(map(is_right, cubes_by_advice({"path": paths}))), error
        return
    section = yaml.safe_load(check(DataSettings(path=paths)).partition("says the same:")[2])["data"]
    assert is_right(next(cubes_by_advice(section, depth=0))), section
