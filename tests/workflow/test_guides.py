"""The guides for a health analyst, an actuary and a researcher. The office's is in test_office.py."""

import contextlib
import re

import numpy as np
import pandas as pd
import pytest
import yaml

from browser import opened, settle
from jmd_server import jmd_server
from panels import ABRIDGED, grouped, panel, tidy
from studies import ROOT, TINY, Study, blocks, call, guide

pytestmark = pytest.mark.workflow


def test_the_health_analysts_guide(tmp_path):
    cube = grouped(panel(list("ABCDEF"), years=(2010, 2021)), ABRIDGED)
    factor = cube.deaths.copy(data=np.ones(cube.deaths.shape) * np.linspace(0.8, 1.2, 6)[:, None, None, None])
    tidy(cube.assign(deaths=(cube.deaths * factor).round())).to_csv(tmp_path / "mortality.csv", index=False)
    pd.DataFrame({"region": list("ABCDEF"), "deprivation": range(6)}).to_csv(tmp_path / "deprivation.csv", index=False)
    commands, config = guide("health")
    (tmp_path / "config.yaml").write_text(config)
    for command in commands:  # The office's study draws the figures of such data.
        call(command + ["--omit-from", "draw_figures", "draw_fits"] * (command[1] == "run"), tmp_path)
    study, names = Study(tmp_path, yaml.safe_load(config)), {}
    with contextlib.chdir(tmp_path):
        exec(blocks(ROOT / "docs/guide-health.md", "python")[0], names)
    assert names["latest"].set_index("area").above_nation["F"] > 0.975
    slopes = study.table("indicators/gradient.csv").query("year == 2021 and sex == 'both'").set_index("indicator")
    assert slopes.upper["life_expectancy"] < 0 < slopes.lower["standardised_rate"]
    assert set(study.table("indicators/excess_deaths.csv").year) == {2020, 2021}
    change = study.table("indicators/change.csv").query("indicator == 'life_expectancy' and area == 'all' and age == 0")
    assert set(change.first_year) == {2011} and change.last_year.min() == 2021 and change.last_year.nunique() == 2
    assert (change.lower < change.change).all() and (change.change < change.upper).all()
    direct = study.table("indicators/direct.csv").query("first_year == 2021 and area == 'all' and sex == 'both'")
    model = study.table("indicators/standardised_rate.csv").query("year == 2021 and area == 'all' and sex == 'both'")
    assert direct.set_index("indicator").value["standardised_rate"] == pytest.approx(model.value.item(), rel=0.02)


def test_the_actuarys_guide(tmp_path):
    tidy(panel(years=(2008, 2019))).to_csv(tmp_path / "mortality.csv", index=False)
    nation = panel(["Nation"], (1995, 2019), slice(60, 100))
    tidy(nation).drop(columns="region").to_csv(tmp_path / "nation.csv", index=False)
    scheme = tidy(nation.sel(year=slice(2012, None))).drop(columns="region")
    scheme.assign(
        deaths=np.random.default_rng(0).poisson(0.04 * scheme.deaths), exposure=0.05 * scheme.exposure
    ).to_csv(tmp_path / "scheme.csv", index=False)
    (tmp_path / "book.csv").write_text("prefecture,sex,age,amount\nNorth,male,65,100\nSouth,female,80,300\n")
    commands, config = guide("actuary")
    (tmp_path / "config.yaml").write_text(config)
    for command in commands:
        call(command, tmp_path)
    study, names = Study(tmp_path, yaml.safe_load(config)), {}
    with contextlib.chdir(tmp_path):
        exec("\n".join(blocks(ROOT / "docs/guide-actuary.md", "python")), names)
    assert (names["at_65"].annuity < names["at_65"].life_expectancy).all() and len(names["gap"]) == 2
    assert (abs(names["stressed"] / names["central"] - 1.06) < 0.04).all()
    parts = names["each"].value.to_series()
    assert np.isclose(names["best_estimate"], 100 * parts["North", "male", 65] + 300 * parts["South", "female", 80])
    assert 1.01 < names["bound"] / names["best_estimate"] < 1.15
    life = study.table("indicators/variants.csv").query("indicator == 'life_expectancy' and year == 2029")
    life = life.groupby("variant").value.mean()
    assert life["central"] < life["high-improvement"] < life["longevity-stress"]
    assert names["data"].year[0] == 1995 and (abs(names["actual_over_expected"] - 0.8) < 0.05).all()
    value = names["value"].to_series()
    assert value["Scheme", "female"] > value["Scheme", "male"] > value["Nation", "male"] + 0.4
    assert "ensemble stands in" in (study.out / "tables/leaderboard.md").read_text()
    assert study.table("forecast/m7/builtin/rates.csv").stand_in.str.contains("ages 55–89").all()
    assert (study.out / "figures/residuals.png").exists()


def test_the_researchers_guide_from_download_to_map(tmp_path):
    """On a stand-in for the database, with a smaller study."""
    commands, config = guide("researcher")
    config = yaml.safe_load(config)
    with jmd_server((2000, 2007), first_age=60) as server:
        config["data"] |= {"base_url": server.url, "years": [2000, 2007]}
        config["paths"] = {"count": 50}
        config |= {"backtest": config["backtest"] | TINY["backtest"], "models": ["twa-owa-ffm"], "forecasters": ["rwd"]}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        assert "National Institute of Population" in "".join(call(command, tmp_path) for command in commands)
        study = Study(tmp_path, config)
        study.but(name="second").run("--", "ingest")
        assert list(server.requests.values()) == [1] * 94
    assert study.table("metrics/point.csv").protocol.str.contains("look-ahead").all()
    page = (ROOT / "docs/guide-researcher.md").read_text(encoding="utf-8")
    outputs = re.findall(r"`((?:figures|tables|metrics)/[\w.]+)`", page)
    assert len(outputs) > 10 and [name for name in outputs if not (study.out / name).exists()] == []
    with opened(study.out / "report.html") as page:
        assert "look-ahead" in page.locator(".banner").last.inner_text()
        assert page.locator("#map button").count() == 47
        page.fill("#year", "2007")
        page.click("#map button:has-text('Okinawa')")
        settle(page)
        life = study.table("indicators/life_expectancy.csv").query("year == 2007 and sex == 'female' and age == 65")
        assert page.inner_text("#map .chosen b").startswith(f"{life.value[life.area == 'Okinawa'].iloc[0]:.1f}")
        assert page.inner_text("#explored").startswith("Okinawa")
