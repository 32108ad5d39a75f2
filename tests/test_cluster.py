"""The cluster profiles give the numbers of a local run."""

import pytest

from slurm import CONFIGURATION, output_of, slurm_cluster
from studies import POINT, ROOT, TINY, Study, assert_same_metrics

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("cluster")]
PROFILES = ROOT / "workflow/profiles"
CONFIG = TINY | {"models": ["lee-carter"]}
SUBMISSIONS = 6  # smooth, fit_factors, the curves, a block of cells for each sex, and gather_scores


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("local"), CONFIG)
    study.run("--", POINT)
    return study


def test_slurm(request, tmp_path):
    study = Study(tmp_path, CONFIG)
    options = ["--slurm-no-account", "--slurm-status-command", "squeue"]
    polling = ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]
    with slurm_cluster():
        study.run("--profile", PROFILES / "slurm", *options, *polling, "--", POINT)
        states = output_of("squeue", "--noheader", "--states=all", "--format=%T").split()
    assert states == ["COMPLETED"] * SUBMISSIONS
    assert not CONFIGURATION.exists()
    assert_same_metrics(study, request.getfixturevalue("local"))


def test_cluster_generic(local, tmp_path):
    study, submit = Study(tmp_path, CONFIG), tmp_path / "submit"
    submit.write_text(f'#!/bin/sh\necho "$1 $2" >> "{tmp_path}/submitted"\nbash "$3" >&2\necho $$\n')
    submit.chmod(0o755)
    options = ["--cluster-generic-submit-cmd", f"{submit} {{resources.mem_mb}} {{resources.runtime}}"]
    study.run("--profile", PROFILES / "cluster-generic", *options, "--seconds-between-status-checks", "1", "--", POINT)
    requests = [tuple(map(int, line.split())) for line in (tmp_path / "submitted").read_text().splitlines()]
    assert len(requests) == SUBMISSIONS
    assert all(500 < megabytes < 2000 and 0 < minutes < 30 for megabytes, minutes in requests)
    assert_same_metrics(study, local)
