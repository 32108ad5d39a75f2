"""Neither a run nor `mortflow clean` loses a file that a user wrote or edited."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from mortflow import InputError
from mortflow.config import load_study
from mortflow.runtime import starter
from mortflow.runtime.inventory import Plan
from mortflow.runtime.lock import claim
from mortflow.runtime.manifest import clean, keep_edited, write_manifest
from mortflow.runtime.receipts import leave_receipts
from studies import TINY, Study, call

MORTFLOW = Path(sys.executable).with_name("mortflow")
OUT = Path("results/tiny")
RATES = "forecast/naive/builtin/rates.csv"
CUBE = "forecast/naive/builtin/rates.nc"
WRITTEN, EDITED = "rate,source\n1,simulated\n", "rate,source\n2,simulated\n"


def job_writes(name, text=WRITTEN):
    (OUT / name).parent.mkdir(parents=True, exist_ok=True)
    (OUT / name).write_text(text)
    leave_receipts([OUT / name], {}, [])


def run_ends(model):
    return write_manifest(OUT, Plan.read(load_study(TINY | {"models": [model]}), None), [], {}, None)


def kept(folder=OUT):
    return sorted(path.read_text() for path in (folder / "kept").rglob("*") if path.is_file())


@pytest.fixture
def results(tmp_path, monkeypatch):
    """Two results, of a run that has not ended yet."""
    monkeypatch.chdir(tmp_path)
    job_writes(RATES)
    job_writes(CUBE)


@pytest.mark.parametrize("runs_before_the_edit", range(4))
def test_clean_keeps_an_edit_whenever_it_was_made(results, runs_before_the_edit):
    models = ["naive", "naive", "coherent"]
    for model in models[:runs_before_the_edit]:
        run_ends(model)
    (OUT / RATES).write_text(EDITED)
    for model in models[runs_before_the_edit:]:
        run_ends(model)
    assert clean(OUT, dry_run=True) == ([CUBE], [RATES]) and (OUT / CUBE).exists()
    assert clean(OUT) == ([CUBE], [RATES])
    assert (OUT / RATES).read_text() == EDITED and not (OUT / CUBE).exists()


def test_clean_keeps_an_edit_that_left_the_size_and_the_time(results):
    modified = run_ends("coherent").stale[RATES].modified
    (OUT / RATES).write_text(EDITED)
    os.utime(OUT / RATES, ns=(modified, modified))
    assert clean(OUT) == ([CUBE], [RATES])


def test_a_result_that_is_made_again_is_mortflows_again(results):
    (OUT / RATES).write_text(EDITED)
    assert run_ends("naive").files[RATES].edited
    job_writes(RATES, "new rates")
    run_ends("coherent")
    assert clean(OUT) == ([RATES, CUBE], []) and not (OUT / "forecast").exists()


def test_the_manifest_vouches_for_files_without_receipts(results):
    run_ends("naive")
    shutil.rmtree(OUT / ".receipts")
    (OUT / RATES).write_text(EDITED)
    run_ends("naive")
    run_ends("coherent")
    assert clean(OUT) == ([CUBE], [RATES])


def test_each_edit_is_copied_once(results):
    assert keep_edited(OUT) == [] and not (OUT / "kept").exists()
    (OUT / "notes.txt").write_text("no job writes here")
    for text in ("first edit", "second edit"):
        (OUT / RATES).write_text(text)
        _, copy = keep_edited(OUT)
        assert Path(copy.strip()).read_text() == text and copy.endswith(".csv")
        assert keep_edited(OUT) == []
    run_ends("coherent")
    clean(OUT)
    assert kept() == ["first edit", "second edit"]


def test_a_file_in_a_linked_folder_is_copied(results, tmp_path):
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared/life_tables.xlsx").write_text("mine")
    (OUT / "tables").symlink_to(tmp_path / "shared")
    keep_edited(OUT)
    assert kept() == ["mine"]


@pytest.mark.parametrize("text", ["", '{"versions": {', "[]", "{}", '{"name": "my web app"}', "\xff"])
def test_a_manifest_that_cannot_be_read_is_an_error(results, text):
    (OUT / "manifest.json").write_text(text, encoding="latin-1")
    for step in (lambda: keep_edited(OUT), lambda: run_ends("naive"), lambda: clean(OUT)):
        with pytest.raises(InputError, match=r"manifest\.json cannot be read .*\(.+\).* Restore it, or move it away"):
            step()
    assert (OUT / "manifest.json").read_text(encoding="latin-1") == text


def test_forecast_refuses_to_choose_a_users_folder(tmp_path):
    (tmp_path / "deaths.csv").touch()
    mine = tmp_path / "results/deaths/report.html"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    before = set(tmp_path.rglob("*"))
    output = call([MORTFLOW, "forecast", "deaths.csv"], tmp_path, status=1)
    assert "results/deaths" in output and "--name" in output and "Traceback" not in output
    assert set(tmp_path.rglob("*")) == before and mine.read_text() == "mine"


def test_forecast_goes_on_in_the_folder_of_a_run_that_failed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (OUT / "logs").mkdir(parents=True)
    with pytest.raises(InputError, match="--name"):
        starter.check_folder_is_free("tiny")
    claim(OUT)
    starter.check_folder_is_free("tiny")


@pytest.mark.workflow
def test_a_run_copies_what_it_replaces_and_stops_at_a_broken_manifest(tmp_path):
    study = Study(tmp_path, TINY)
    summary, manifest = study.out / "tables/data_summary.txt", study.out / "manifest.json"
    summary.parent.mkdir(parents=True)
    summary.write_text("mine")
    assert "results/tiny/kept/tables/data_summary-" in study.run("--", "ingest")
    assert kept(study.out) == ["mine"] and summary.read_text() != "mine"
    records = json.loads(manifest.read_text())["files"]
    assert len(records) == 5 and not any("edited" in record for record in records.values())

    summary.write_text("edited")
    manifest.write_text("{")
    changed = study.but(data=TINY["data"] | {"seed": 2})
    for output in (changed.run("--", "ingest", status=1), call([MORTFLOW, "clean"], tmp_path, status=1)):
        assert output.count("manifest.json cannot be read") == 1 and "Traceback" not in output
    assert (summary.read_text(), manifest.read_text()) == ("edited", "{")

    manifest.unlink()
    changed.run("--", "ingest")
    assert kept(study.out) == ["edited", "mine"] and manifest.exists()
