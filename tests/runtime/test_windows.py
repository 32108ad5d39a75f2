"""What differs on Windows, as far as another system can stand in for it."""

import importlib
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest
import yaml

import mortflow
from mortflow import config
from mortflow.core import files, netcdf_names
from mortflow.core.cubes import write_cube
from mortflow.runtime import cli, launch, lock, starter
from studies import ROOT, call


@pytest.fixture
def on_windows(monkeypatch):
    """Tell some modules, and no others, that this is Windows."""

    def tell(*modules):
        for module in modules:
            monkeypatch.setattr(module, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))

    return tell


def test_the_lock_needs_no_fcntl(on_windows, monkeypatch, tmp_path):
    held = set()

    def locking(descriptor, mode, size):
        if (file := os.fstat(descriptor).st_ino) in held:
            raise PermissionError
        held.add(file)

    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    on_windows(importlib.reload(lock))
    lock.claim(tmp_path)
    with pytest.raises(mortflow.InputError, match="another run"):
        lock.claim(tmp_path)


def test_a_job_ends_without_the_module_resource(tmp_path):
    script = """
import sys, types
sys.modules["resource"] = None
process = types.SimpleNamespace(memory_info=lambda: types.SimpleNamespace(peak_wset=5e7))
sys.modules["psutil"] = types.SimpleNamespace(Process=lambda: process)
from mortflow.runtime.job import logged
sys.platform = "win32"
with logged("job.log", "東京", [], {}, []):
    pass
"""
    call([sys.executable, "-c", script], tmp_path)
    assert "東京 finished, with a peak memory of 50 MB" in (tmp_path / "job.log").read_text(encoding="utf-8")


def test_a_file_that_is_open_elsewhere_is_waited_for(monkeypatch, tmp_path):
    refusals, replace = [True, True], Path.replace

    def busy(self, target):
        if refusals and refusals.pop():
            raise PermissionError
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", busy)
    monkeypatch.setattr(files, "PAUSES", (0, 0, 0))
    files.write_text(tmp_path / "result", "first\n")
    refusals += [True] * 3
    with pytest.raises(mortflow.InputError, match="Close any program"):
        files.write_text(tmp_path / "result", "second\n")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first\n"]


def test_files_may_lie_on_several_drives():
    first, second, third = map(PureWindowsPath, (r"C:\data\a\x.csv", r"C:\data\b\x.csv", r"\\server\share\x.csv"))
    assert files.common_folder([first, second]) == r"C:\data" and files.common_folder([first, third]) == ""


def test_the_config_that_is_written_has_portable_paths_and_names(on_windows):
    on_windows(starter, config)
    text = starter.config_text([PureWindowsPath(r"C:\new\t.csv")], "t", 5, PureWindowsPath(r"maps\a.json"))
    settings = yaml.safe_load(text)
    assert settings["data"]["path"] == ["C:/new/t.csv"] and settings["report"]["map"] == "maps/a.json"
    assert starter.name_after(Path("óbitos.csv")) == "obitos"
    with pytest.raises(mortflow.InputError, match="for a device"):
        config.load_study(settings | {"name": "Aux"})


def test_the_command_waits_for_snakemake_and_expands_patterns(on_windows, monkeypatch, tmp_path):
    monkeypatch.setattr(launch.signal, "signal", lambda *_: None)
    with pytest.raises(SystemExit, match="3"):
        launch._wait_for([sys.executable, "-c", "import sys; sys.exit(len(sys.argv) + sys.flags.utf8_mode)", "a b"])
    given = [tmp_path / "a.csv", tmp_path / "b[1].csv"]
    for path in given:
        path.touch()
    assert cli._expanded([tmp_path / "*.csv"]) == cli._expanded(given) == given


def test_netcdf_is_given_no_path_beyond_ascii(on_windows, monkeypatch, tmp_path):
    on_windows(netcdf_names)
    monkeypatch.setattr(netcdf_names, "_short_name", str)  # as on a drive that keeps no short names
    (tmp_path / "Müller").mkdir()
    monkeypatch.chdir(tmp_path / "Müller")
    cube, path = mortflow.simulate(prefectures=1, years=(2018, 2019)), Path("cube.nc").absolute()
    write_cube(cube, path, "Simulated")
    assert netcdf_names.xarray_source(path)["filename_or_obj"].ds.filepath() == "cube.nc"
    assert (mortflow.open_cube(path).deaths == cube.deaths).all()
    with pytest.raises(mortflow.InputError, match="Rename"):
        write_cube(cube, "東京/cube.nc", "Simulated")


def test_a_western_console_gets_no_escapes_and_no_error():
    script = """
import sys
from mortflow.core.progress import say
sys.platform, sys.stdout.isatty = "win32", lambda: True
say("Tōkyō, 1999–2023")
"""
    said = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert said.decode("cp1252").strip() == "T?ky?, 1999–2023"


@pytest.mark.workflow
def test_python_is_quoted_as_cmd_reads_it(tmp_path):
    (tmp_path / "Snakefile").write_text(rf"""
include: "{ROOT.as_posix()}/workflow/rules/engine.smk"

real = sys.platform, sys.executable
for path in (r"C:\env\python.exe", r"C:\Program Files\python.exe"):
    sys.platform, sys.executable = "win32", path
    print(Engine.python() == Engine.python() == path, sys.executable)
sys.platform, sys.executable = real
""")
    said = call([sys.executable, "-m", "snakemake", "--list-rules"], tmp_path)
    assert 'True C:\\env\\python.exe\nTrue "C:\\Program Files\\python.exe"\n' in said
