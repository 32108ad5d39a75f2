"""A config that is not valid YAML gets one message, with its line."""

import pytest

from mortflow.runtime import cli
from mortflow.runtime.config_file import read_config


@pytest.mark.parametrize("command", [["run"], ["run", "--configfile=config.yaml"], ["clean"]])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"data: {path: a.csv}\nname: G\xe4vle\n", "line 2: the text is not UTF-8"),
        ("name: a".encode("utf-16"), "line 1: the text is not UTF-8"),
        (b'name: a\ndata:\n  path: "D:\\mortality\\a.csv"\n', "line 3: .* single quotes"),
        (b"data:\n\tpath: a.csv\n", "line 2: .* not tabs"),
        (b"name: a\ndata: {path: a.csv\n", "line 2: .* brackets"),
        (b"name: a\n\x07", "line 2"),
        (b"name: 2020-13-01", "in quotes"),
        (b"name:a", "holds no keys"),
    ],
)
def test_a_fault_is_named(tmp_path, monkeypatch, command, content, message):
    (tmp_path / "config.yaml").write_bytes(content)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["mortflow", *command])
    monkeypatch.setattr("os.execv", lambda *arguments: pytest.fail("Snakemake was started"))
    with pytest.raises(SystemExit, match=f"config.yaml.*{message}"):
        cli.main()


@pytest.mark.parametrize("text", ["\ufeffname: Gävle\r\n", '{\n\t"name": "Gävle"\n}'])
def test_what_snakemake_reads_is_read(tmp_path, text):
    (tmp_path / "config.yaml").write_bytes(text.encode())
    assert read_config(tmp_path / "config.yaml") == {"name": "Gävle"}
