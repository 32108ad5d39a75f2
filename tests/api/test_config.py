import re

import pytest
import yaml

from mortflow import InputError
from mortflow.config import Study, load_study
from mortflow.data.settings import Section
from mortflow.intervals import METHODS, reach
from studies import ROOT

LEAST = {"name": "own", "data": {"format": "simulated"}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modles": []}, "modles: unknown key. Did you mean 'models'"),
        ({"backtest": {"test_year": 3}}, "backtest.test_year: unknown key"),
        ({"models": ["oracle"]}, "unknown model 'oracle'. Choose from: twa-owa-ffm"),
        ({"models": ["naive", "naive"]}, "listed twice"),
        ({"models": "naive"}, "models: 'naive' is not allowed; it should be a valid list"),
        ({"forecasters": []}, "the list is empty"),
        ({"intervals": {"levels": [95]}}, "intervals.levels: 95 is not allowed; it should be less than 1"),
        ({"backtest": {"test_years": 5}}, "horizon is 10, beyond the 5 test years"),
        ({"backtest": {"validation_years": 10}}, "at least 11 validation years"),
        ({"batch": {"origins": 0}}, "batch.origins: 0 is not allowed; it should be 'all', or .* equal to 1"),
        ({"name": "../elsewhere"}, "cannot name a folder"),
        ({"data": {"format": "table"}}, "needs 'path'"),
        ({"data": {"format": "table", "path": "a.csv", "seed": 2}}, "'seed' has no meaning"),
        ({"forecast": {"csv_methods": ["adaptive"]}}, "Add it to intervals.methods"),
        ({"models": ["naive"], "forecast": {"models": ["coherent"]}}, "Add it to models too"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(LEAST | changes)


def test_the_defaults_are_the_papers():
    study = load_study(LEAST)
    assert len(study.runs) == 6 and len(study.intervals.methods) == 4
    assert len(study.windows(1975, 2023).cells()) == 55


@pytest.mark.parametrize("method", METHODS)
def test_the_shortest_data_accepted_calibrate_every_cell(method):
    study = load_study(LEAST | {"intervals": {"methods": [method]}, "backtest": {"test_years": 10}})
    windows = study.windows(2001, 2023)
    assert reach(method, windows, windows.test_origins[0]) >= 10
    with pytest.raises(InputError, match=r"have 22 .* needs 23"):
        study.windows(2002, 2023)


@pytest.mark.parametrize("years", range(7, 26))
def test_unset_windows_shrink_to_what_calibrates_every_cell(years):
    study = load_study(LEAST)
    windows = study.windows(2001, 2000 + years)
    assert all(reach(method, windows, windows.test_origins[0]) >= windows.horizon >= 2 for method in METHODS)
    assert (f"backtest.test_years {windows.test_years}" in study.window_note(windows)) == (years < 23)
    with pytest.raises(InputError, match="at least 7"):
        study.windows(2001, 2006)


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_the_shipped_configs_are_valid(path):
    study = load_study(yaml.safe_load(path.read_text(encoding="utf-8")))
    assert study.windows(*study.data.simulated_years).cells()


def test_the_schema_is_current():
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text(encoding="utf-8"))
    assert schema == Study.model_json_schema(), "run `make schema`"


def keys(section, prefix=""):
    for name, field in section.model_fields.items():
        nested = isinstance(field.annotation, type) and issubclass(field.annotation, Section)
        yield from keys(field.annotation, f"{name}.") if nested else [prefix + name]


def test_every_key_is_documented():
    text = (ROOT / "config/README.md").read_text(encoding="utf-8").split("## Data")[1]
    assert sorted(re.findall(r"^\| `([\w.]+)` \|", text, re.MULTILINE)) == sorted(keys(Study))
