"""The reference folder's small studies, each of which says what is right, and its real data."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from mortflow import InputError
from mortflow.data.quality import cautions_of, quality_table
from mortflow.data.read import check, describe, observe
from mortflow.data.settings import DataSettings
from random_layouts import assert_plain_words

REFERENCE = Path(os.getenv("MORTFLOW_REFERENCE_DIR", ""))
CASES = sorted(
    path.parent.relative_to(REFERENCE).as_posix()
    for folder in ("inputs", "office-inputs", "more-inputs")
    for path in REFERENCE.glob(f"{folder}/*/expect.json")
)


def mentions(text, groups):
    """Whether a text holds an entry of each list, at the start of a word."""
    return all(any(re.search(rf"(?<!\w){re.escape(w)}(?!\d)", text, re.IGNORECASE) for w in group) for group in groups)


def is_same(cube, expect):
    truth = pd.read_csv(expect["truth"]).rename(columns={"region": "prefecture"})
    truth = truth.set_index(["prefecture", "sex", "year", "age"]).to_xarray()
    return all(np.array_equal(cube[dim], truth[dim]) for dim in truth.dims) and all(
        np.allclose(cube[name], truth[name], rtol=expect["rtol"], atol=0, equal_nan=True)
        if name in cube
        else truth[name].isnull().all()
        for name in expect["variables"]
    )


@pytest.mark.parametrize("case", CASES or ["no reference folder"])
def test_case(reference, case, monkeypatch):
    monkeypatch.chdir(reference / case)
    expect = json.loads(Path("expect.json").read_text(encoding="utf-8"))
    settings = DataSettings(**yaml.safe_load(Path("study.yaml").read_text(encoding="utf-8"))["data"])
    try:
        cube = observe(settings)
    except InputError as error:
        assert expect["outcome"] != "same", error
        assert_plain_words(str(error))
        assert mentions(str(error).replace(str(Path.cwd()), ""), expect["mentions"]), error
        return
    same = "same" in expect["outcome"] and is_same(cube, expect)
    assert same or ("cautioned" in expect["outcome"] and mentions(" ".join(cautions_of(cube)), expect["mentions"]))
    if "never" in expect:
        assert not mentions(describe(cube).replace(Path.cwd().name, ""), [expect["never"]])
    if "control" in case:
        assert not cautions_of(cube)
    text = check(settings)
    assert_plain_words(text)
    again = observe(DataSettings(**yaml.safe_load(text.partition("says the same:")[2])["data"]))
    assert again.equals(cube)


@pytest.mark.parametrize(
    ("name", "seen"),
    [
        ("australia.csv", ""),
        ("sweden.csv.gz", ""),
        ("countries.csv.gz", "Poland 2021 +"),
        ("japan_smoothed.nc", "Iwate 2011 +"),
        ("usa_smoothed.nc", "2020 +"),
        ("jmd_national", ""),
    ],
)
def test_sound_data_raise_no_caution(reference, name, seen):
    cube = observe(DataSettings(path=str(reference / "data" / name)))
    assert not cautions_of(cube)
    assert seen in " ".join(quality_table(cube).finding)


def test_portugals_flaw_is_named_and_its_fix_works(reference):
    path = str(reference / "data/portugal.csv.gz")
    caution, *others = cautions_of(observe(DataSettings(path=path)))
    assert "Odivelas, Trofa, Vizela have people but no deaths in 1992–1998" in caution
    fix = yaml.safe_load(re.search(r"data\.(ignore: .*\])", caution)[1])
    assert "Loures" in fix["ignore"][0]["regions"]
    assert cautions_of(observe(DataSettings(path=path, **fix))) == others
    assert "data." not in " ".join(others)
