"""The cluster profiles give the numbers of a local run, and cope with a scheduler that ends their jobs."""

import signal
import subprocess

import pytest
import xarray as xr

from slurm import CONFIGURATION, output_of, slurm_cluster, wait_until
from studies import ENVIRONMENT, POINT, ROOT, TINY, Study, assert_same_metrics

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("cluster")]
PROFILES = ROOT / "workflow/profiles"
CONFIG = TINY | {"models": ["lee-carter"]}
SUBMISSIONS = 6  # smooth, fit_factors, the curves, a block of cells for each sex, and gather_scores
POLLING = ["--seconds-between-status-checks", "1"]
OPTIONS = {
    "slurm": [
        *POLLING,
        "--slurm-no-account",
        "--slurm-status-command",
        "squeue",
        "--slurm-init-seconds-before-status-checks",
        "1",
    ],
    "cluster-generic": [*POLLING, "--cluster-generic-submit-cmd", "sbatch --mem {resources.mem_mb}"],
}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("local"), CONFIG)
    study.run("--", POINT)
    return study


def test_blocks_on_slurm_give_the_numbers_of_one_local_job(tmp_path):
    config = TINY | {"intervals": {"methods": ["paths"]}, "paths": {"count": 50}}
    summary = "cubes/summary/naive/builtin.nc"
    targets = ["--", POINT, f"results/tiny/{summary}"]
    whole, spread = Study(tmp_path / "whole", config), Study(tmp_path / "spread", config | {"batch": {"regions": 1}})
    for study in (whole, spread):
        study.folder.mkdir()
    with slurm_cluster():
        spread.run("--profile", PROFILES / "slurm", *OPTIONS["slurm"], *targets)
        states = output_of("squeue", "--noheader", "--states=all", "--format=%T").split()
    assert set(states) == {"COMPLETED"} and not CONFIGURATION.exists()
    assert len(list(spread.out.glob("logs/summarise_block/**/*.log"))) == 2
    whole.run(*targets)
    assert_same_metrics(spread, whole)
    xr.testing.assert_allclose(*(xr.load_dataset(study.out / summary) for study in (spread, whole)), 1e-9, 0)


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


@pytest.mark.parametrize("profile", OPTIONS)
def test_a_cancelled_job_is_retried_and_an_interrupt_cancels(tmp_path, profile):
    study, log = Study(tmp_path, CONFIG), tmp_path / "daemons.log"
    # On a node, a job hangs as soon as Python starts.
    (tmp_path / "sitecustomize.py").write_text("import os, time\nif os.getenv('SLURM_JOB_ID'): time.sleep(600)\n")
    command = study.command("--profile", PROFILES / profile, *OPTIONS[profile], "--retries", "1", "--", "smooth")

    def running():
        return output_of("squeue", "--noheader", "--states=RUNNING", "--format=%i").split()

    options = {"env": ENVIRONMENT | {"PYTHONPATH": str(tmp_path)}, "stderr": subprocess.STDOUT}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # A background shell ignores it.
    with slurm_cluster(), log.open("w") as output, subprocess.Popen(command, stdout=output, **options) as process:
        try:
            wait_until(running, tmp_path)
            output_of("scancel", *(first := running()))
            wait_until(lambda: running() not in ([], first), tmp_path)
            process.send_signal(signal.SIGINT)
            process.wait(60)
            wait_until(lambda: not running(), tmp_path)
        finally:
            process.kill()
    assert "Trying to restart" in log.read_text()
