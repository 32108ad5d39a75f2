"""The examples in the docs work, and the structure that they describe holds."""

import ast
import inspect
import re
import shutil
import sys
import types
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import norm

import mortflow
from mortflow.config import load_study
from mortflow.models import MODELS, FactorModel
from mortflow.models.coherent.assumptions import Assumptions
from panels import tidy
from studies import ROOT, blocks

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "yaml")], ids=lambda t: t.split()[1])
def test_example_configs_are_valid(text):
    assert load_study(yaml.safe_load(text)).runs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.workflow
@pytest.mark.xdist_group("study")
def test_the_tour(study, tmp_path, monkeypatch):
    names = {}
    monkeypatch.chdir(tmp_path)
    tidy(mortflow.simulate(prefectures=2, years=(2004, 2023))).to_csv("mortality.csv", index=False)
    shutil.copy(ROOT / "resources/demo/map.geojson", "regions.geojson")
    exec("\n".join(blocks(ROOT / "docs/tour.md", "python")).replace("results/demo", str(study.out)), names)
    assert (names["band"].lower < names["band"].upper).all()
    assert names["outlook"].year[-1] == 2053
    assert names["by_region"].axes[0].get_title() == "Female, 2030 (forecast)"


@pytest.mark.slow
def test_the_researchers_example_that_is_not_mortality(tmp_path, monkeypatch):
    """On simulated births, which move to later ages."""
    labels = {"region": list("ABCD"), "residence": ["urban", "rural"], "year": range(1980, 2020), "age": range(15, 50)}
    table = pd.MultiIndex.from_product(labels.values(), names=labels).to_frame(index=False).assign(women=20_000)
    mean_age = 26 + 0.1 * (table.year - 1980) + 2 * (table.residence == "urban")
    table["births"] = np.random.default_rng(0).poisson(table.women * 1.8 * norm.pdf(table.age, mean_age, 4))
    monkeypatch.chdir(tmp_path)
    table.to_csv("births.csv", index=False)
    names = {}
    with warnings.catch_warnings(action="error", category=mortflow.DataWarning):
        exec("\n".join(blocks(ROOT / "docs/guide-researcher.md", "python")), names)
    assert (abs(names["ahead"].forecast.sum("age") - 1.8) < 0.1).all() and (tmp_path / "parts.pdf").stat().st_size


def test_the_example_of_causes(tmp_path, monkeypatch):
    cube, names = mortflow.simulate(prefectures=2, years=(2011, 2020), causes=True), {}
    monkeypatch.chdir(tmp_path)
    cube.cause_deaths.to_series().rename("deaths").to_frame().join(cube.exposure.to_series()).to_csv("mortality.csv")
    exec(blocks(ROOT / "docs/causes.md", "python")[0].replace("with_estimates", "count=80, with_estimates"), names)
    with pytest.raises(mortflow.InputError, match="one cause at a time"):
        mortflow.plot(names["rates"])
    assert "external" in mortflow.plot(names["rates"].sel(cause="external")).axes[0].get_ylabel()


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `(\w+)", page, re.MULTILINE)) == sorted(mortflow.__all__)
    assert all(getattr(mortflow, name).__doc__ for name in mortflow.__all__)


@pytest.mark.parametrize("call", re.findall(r"`(\w+\(.*?\))`", (ROOT / "docs/api.md").read_text(encoding="utf-8")))
def test_the_calls_on_the_api_page_fit_the_signatures(call):
    """An argument that is given by position must bear the name of its place."""
    shown = ast.parse(call, mode="eval").body
    if shown.func.id != "help":
        signature = inspect.signature(getattr(mortflow, shown.func.id))
        positional = [argument.id for argument in shown.args]
        signature.bind(*positional, **{keyword.arg: None for keyword in shown.keywords})
        assert positional == list(signature.parameters)[: len(positional)]
        assert {keyword.arg for keyword in shown.keywords} <= set(signature.parameters)


def test_the_page_on_assumptions_lists_every_switch():
    table = (ROOT / "docs/assumptions.md").read_text(encoding="utf-8").split("| Switch |")[1]
    switches = {name for name, value, *_ in Assumptions().described() if value is True}
    assert set(re.findall(r"^\| `(\w+)`", table, re.MULTILINE)) == switches


def test_the_files_that_the_architecture_names_exist():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    files = [path.as_posix() for folder in ("workflow", "scripts", "tests") for path in (ROOT / folder).rglob("*")]
    for name in re.findall(r"`([\w/]+\.(?:py|smk))`", page):
        assert any(file.endswith(f"/{name}") for file in files), name


def test_a_model_is_one_file_and_one_line(smoothed, monkeypatch):
    module = types.ModuleType("mortflow.models.factor.two_components")
    exec(blocks(ROOT / "docs/architecture.md", "python")[0], module.__dict__)
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(MODELS, "two-components", FactorModel("models.factor.two_components:two_components"))
    forecast = mortflow.forecast_rates(smoothed, model="two-components", forecaster="rwd", horizon=2).forecast
    assert ((forecast > 0) & (forecast < 2)).all()
