"""However one cube is laid out, the reader gives that cube, or a refusal whose advice leads to it."""

import random
import warnings
from collections import Counter

import pytest
import xarray as xr
import yaml

from mortflow import InputError, read_data
from mortflow.data.quality import cautions_of
from mortflow.data.read import check, observe
from mortflow.data.settings import DataSettings
from panels import assert_same
from random_layouts import CUBE, REGIONS, assert_plain_words, cubes_by_advice, lay_out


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
        assert_plain_words(str(error))
        assert any(map(is_right, cubes_by_advice({"path": paths}))), error
        return
    section = yaml.safe_load(check(DataSettings(path=paths)).partition("says the same:")[2])["data"]
    assert is_right(next(cubes_by_advice(section, depth=0))), section


def outcome_of_damage(seed, folder):
    """A mistyped region may keep its new name, but no death may go without a word."""
    try:
        cube = observe(DataSettings(path=list(map(str, lay_out(seed, folder, is_damaged=True)))))
    except InputError as error:
        assert_plain_words(str(error))
        return "refused"
    if "deaths" in cube and cube.deaths.shape == CUBE.deaths.shape:
        renamed = cube.sortby(cube.exposure.sum(["sex", "year", "age"]))
        wanted = CUBE.sortby(CUBE.exposure.sum(["sex", "year", "age"]))
        if is_right(renamed.assign_coords(prefecture=wanted.prefecture).reindex_like(CUBE)):
            return "right"
    said = " ".join(text for text in cautions_of(cube) if "does not say when in the year" not in text)
    assert_plain_words(said)
    return "cautioned" if said else "silent"


@pytest.mark.slow
def test_a_damaged_label_loses_no_death_in_silence(tmp_path_factory):
    seeds = [*range(60), 287, 617]
    outcomes = {seed: outcome_of_damage(seed, tmp_path_factory.mktemp("layout")) for seed in seeds}
    assert [seed for seed, outcome in outcomes.items() if outcome == "silent"] == []
    counts = Counter(outcomes.values())
    assert min(counts["right"], counts["cautioned"], counts["refused"]) > 3, counts


def stated_and_expected(rng, paths):
    """Some settings that go against what the files seem to say, and the cube that they ask for."""
    settings, cube = {"path": paths}, CUBE[["deaths", "exposure"]]
    for name in rng.sample(["scale", "population", "exclude", "years", "symbols"], 2):
        if name == "scale":
            settings["scale"], cube = {"exposure": 2}, cube.assign(exposure=2 * cube.exposure)
        elif name == "exclude":
            settings["exclude"], cube = [REGIONS[0].upper()], cube.drop_sel(prefecture=REGIONS[0])
        elif name == "years":
            settings["years"] = [2011, 2012]
        elif name == "population":
            settings["population"] = "start-of-year"
        else:
            number = int(CUBE.deaths[1, 0, 1, 12])
            settings["symbols"] = {str(number): number + 1}
    if "symbols" in settings:
        scale = xr.Dataset({"deaths": 1, "exposure": 2 if "scale" in settings else 1})
        cube = cube.where(cube != number * scale, (number + 1) * scale)
    if "population" in settings:
        cube = cube.assign(exposure=(cube.exposure + cube.exposure.shift(year=-1)) / 2).isel(year=slice(-1))
    return settings, cube.sel(year=[2011, 2012]) if "years" in settings else cube


@pytest.mark.parametrize("seed", range(100, 120))
@pytest.mark.slow
def test_a_setting_wins_in_any_layout(seed, tmp_path):
    paths = list(map(str, lay_out(seed, tmp_path, in_parts=False)))
    settings, wanted = stated_and_expected(random.Random(seed), paths)
    assert any(cube[["deaths", "exposure"]].equals(wanted) for cube in cubes_by_advice(settings)), settings
