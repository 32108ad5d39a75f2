"""A run that is killed, or that fills its disk, resumes to the same numbers."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import mortflow
from mortflow.core import files
from mortflow.runtime.launch import INTERRUPTED
from mortflow.runtime.lock import claim
from mortflow.runtime.receipts import read_receipt, remove_receipt
from studies import ENVIRONMENT, POINT, TINY, Study, assert_same_metrics, call

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("recovery")]
CONFIG = TINY | {"models": ["lee-carter"], "backtest": {"test_years": 3, "validation_years": 3, "horizon": 2}}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("whole"), CONFIG)
    study.run("--", POINT)
    return study


def test_killed_at_ten_points(whole, tmp_path):
    study, rng = Study(tmp_path, CONFIG), np.random.default_rng(14)
    jobs = len(list(whole.out.rglob("*.log")))
    for point in np.sort(rng.choice(np.arange(1, jobs - 1), 10, replace=False)):
        command, began = study.command("--", POINT, cores=1), time.time()
        with subprocess.Popen(command, env=ENVIRONMENT, start_new_session=True, stderr=subprocess.DEVNULL) as process:
            # Until so many jobs have begun, one of them in this run.
            while len(logs := list(study.out.rglob("*.log"))) < point or max(map(changed, logs)) < began:
                assert process.poll() is None
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.04))
            os.killpg(process.pid, signal.SIGKILL)
    study.run("--", POINT)
    assert_same_metrics(study, whole)
    assert not list(study.out.rglob("*.part"))


def changed(path):
    try:
        return path.stat().st_mtime
    except FileNotFoundError:
        return 0


def test_a_full_disk(whole, tmp_path):
    study, fault = Study(tmp_path, CONFIG), tmp_path / "fault"
    fault.mkdir()
    # Every process finds the disk full once it comes to store the curves.
    (fault / "sitecustomize.py").write_text("""
import errno, pathlib
replace = pathlib.Path.replace
def or_full(self, target):
    if "cubes/curves" in str(target):
        raise OSError(errno.ENOSPC, "No space left on device")
    return replace(self, target)
pathlib.Path.replace = or_full
""")
    output = call(["env", f"PYTHONPATH={fault}", *study.command("--", POINT)], tmp_path, status=1)
    assert "there is no room to write" in output and not list(study.out.glob("cubes/curves/*/*"))
    study.run("--", POINT)
    assert_same_metrics(study, whole)


def test_one_run_at_a_time(tmp_path):
    study = Study(tmp_path, CONFIG)
    claim(study.out)
    assert "another run is writing" in study.run("--", POINT, status=1)


def test_a_restart_keeps_the_partial_files_of_jobs_that_still_run(tmp_path, monkeypatch):
    killed = "import os, sys; from mortflow.core.files import atomic\nwith atomic('dead') as f: f.touch(); os._exit(0)"
    call([sys.executable, "-c", killed], tmp_path)
    (dead,) = tmp_path.glob(".dead.*")
    elsewhere = dead.with_name(dead.name.replace(files._HOST, "0" * 8))
    elsewhere.touch()
    with files.atomic(tmp_path / "live") as live:
        live.touch()
        claim(tmp_path)
        assert set(tmp_path.glob(".*.part")) == {live, elsewhere}


SMOOTHED = "results/tiny/cubes/smoothed.nc"


def test_a_copy_without_snakemakes_records_follows_its_settings(whole, tmp_path):
    shutil.copytree(whole.folder / "results", tmp_path / "results")
    study = Study(tmp_path, CONFIG)
    assert not study.planned("--", POINT)
    assert study.but(intervals=CONFIG["intervals"] | {"levels": [0.8]}).planned("--", POINT) == {
        "evaluate",
        "gather_scores",
    }
    assert read_receipt(tmp_path / SMOOTHED)["made_by"]["method"] == "auto"
    study = study.but(smoothing={"method": "spline"})
    study.run("--", SMOOTHED)
    assert mortflow.open_cube(tmp_path / SMOOTHED).smoothing == "spline"
    # A plain copy gives the files new dates, in any order. The receipts still tell what was made from the old cube.
    for path in study.out.rglob("*.*"):
        os.utime(path, (4e9, 4e9))
    assert {"fit_factors", "evaluate"} <= (planned := study.planned("--", POINT)) and "smooth" not in planned


def test_a_result_whose_job_was_killed_before_its_receipt_is_made_again(whole, tmp_path):
    shutil.copytree(whole.folder / "results", tmp_path / "results")
    remove_receipt(tmp_path / SMOOTHED)
    assert Study(tmp_path, CONFIG).planned("--", SMOOTHED) == {"smooth"}


@pytest.mark.parametrize("jobs", [0, 2])
def test_ctrl_c_ends_with_one_plain_line(tmp_path, jobs):
    study = Study(tmp_path, CONFIG)
    command = ["mortflow", "run", "--configfile", study.write(), "--", POINT]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
    with subprocess.Popen(command, cwd=tmp_path, env=ENVIRONMENT, **options) as process:
        run = psutil.Process(process.pid)
        # Until Snakemake is starting, or a later job is.
        while "-m" not in run.cmdline() or len(list(study.out.rglob("*.log"))) < jobs or (jobs and not run.children()):
            time.sleep(0.005)
        time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        output = process.communicate(timeout=60)[0]
    assert process.returncode == 130 and output.splitlines()[-1] == INTERRUPTED
    assert "Traceback" not in output and "failed" not in output
    assert not (tmp_path / POINT).exists()
