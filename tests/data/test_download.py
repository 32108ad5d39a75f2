import hashlib
import time

import pytest

from jmd_server import jmd_server
from mortflow import InputError, read_data
from mortflow.data.formats import jmd
from mortflow.data.paths import jmd_files
from mortflow.data.settings import DataSettings
from panels import assert_same

AOMORI = "/simulated/02/STATS/Mx_1x1.txt"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(jmd, "FIRST_WAIT", 0.001)
    monkeypatch.setattr(jmd, "TIMEOUT", (5, 0.5))
    with jmd_server() as server:
        yield server


@pytest.fixture
def settings(server, tmp_path):
    return DataSettings(format="jmd", path=str(tmp_path), base_url=server.url)


def test_files_are_fetched_once_recorded_and_read(server, settings):
    records = jmd.download(settings)
    assert jmd.download(settings) == records
    assert list(server.requests.values()) == [1] * 94
    assert server.most_open <= 2
    assert records[2]["sha256"] == hashlib.sha256(server.files[AOMORI]).hexdigest()
    assert "ver.005_002" in records[2]["version"]
    cube = read_data(**settings.model_dump())
    assert_same(cube, server.cube, rtol=1e-6)
    assert "National Institute of Population" in cube.attrs["citation"]


def test_passing_faults_are_retried(server, settings):
    server.faults[AOMORI] = [503, "cut", "slow"]
    jmd.download(settings)
    assert jmd_files(settings)[2].path.read_bytes() == server.files[AOMORI]


def test_retry_after_is_obeyed(server, settings, monkeypatch):
    waits, server.faults[AOMORI] = [], [429]
    monkeypatch.setattr(time, "sleep", waits.append)
    jmd.download(settings)
    assert max(waits) == 1


@pytest.mark.parametrize(
    ("fault", "requests", "message"),
    [
        (404, 1, "404"),
        (503, jmd.ATTEMPTS, "503"),
        ("cut", jmd.ATTEMPTS, "cut off"),
        ("cut without a length", jmd.ATTEMPTS, "cut off"),
        ("html", 1, "HTML page"),
    ],
)
def test_lasting_faults_keep_what_arrived_and_nothing_else(server, settings, fault, requests, message):
    server.faults[AOMORI] = [fault] * 10
    with pytest.raises(InputError, match=f"{AOMORI}.*{message}"):
        jmd.download(settings)
    assert server.requests[AOMORI] == requests
    assert not jmd_files(settings)[2].path.exists()
    server.faults.clear()
    jmd.download(settings)
    assert {count for path, count in server.requests.items() if path != AOMORI} == {1}


def test_releases_never_mix(server, settings):
    server.files[AOMORI] = server.files[AOMORI].replace(b"005_002", b"005_003")
    with pytest.raises(InputError, match="different releases"):
        jmd.download(settings)


def test_an_edited_download_is_noticed(settings):
    jmd.download(settings)
    path = jmd_files(settings)[0].path
    path.write_bytes(path.read_bytes().replace(b"0.2", b"0.3"))
    with pytest.raises(InputError, match="checksum"):
        read_data(**settings.model_dump())
