"""The study that `make run` shows."""

import re
import shlex
import shutil
import sys

import pytest
import yaml

import mortflow
from mortflow.config import load_study
from mortflow.data.auxiliary import region_tables
from mortflow.data.auxiliary.neighbours import read_neighbours
from studies import ROOT, call

STUDY = load_study(yaml.safe_load((ROOT / "config/demo.yaml").read_bytes()))


@pytest.mark.filterwarnings("error::mortflow.DataWarning")
def test_its_inputs_fit_the_simulated_regions_and_hold_a_gradient():
    data = mortflow.read_data(format="simulated", prefectures=STUDY.data.prefectures, years=STUDY.data.years)
    regions = data.prefecture.values.tolist()
    assert region_tables.read_groups(ROOT / STUDY.data.groups, regions).province.nunique() == 3
    assert set(read_neighbours(ROOT / STUDY.report.map, regions, None).to_numpy().ravel()) == set(regions)
    score = region_tables.read_covariates(ROOT / STUDY.data.covariates, regions)[STUDY.indicators.gradient]
    assert score.corr(data.true_rate.sel(age=70).mean(["sex", "year"]).to_series()) > 0.5


@pytest.mark.workflow
def test_make_run_plans_one_job_a_cell_and_few_in_all(tmp_path):
    for folder in ("config", "resources/demo"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    options = re.search(r"mortflow run (.*) --cores", (ROOT / "Makefile").read_text())[1]
    plan = call([sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", *shlex.split(options), "-n"], tmp_path)
    jobs = {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", plan, re.MULTILINE)}
    assert jobs["evaluate"] == 2 * 2 * 3 and jobs["write_indicators"] == 1 and jobs["total"] <= 70
