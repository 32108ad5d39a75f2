"""The package as pip installs it, used away from the checkout."""

import shutil
import sys

import pytest
import yaml

from installs import OFFLINE, install
from studies import POINT, ROOT, TINY, call

pytestmark = pytest.mark.workflow


def repository(folder):
    """The working tree as a repository of its own, so that uncommitted changes are tested too."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a clone")
    for name in call(["git", "ls-files", "--cached", "--others", "--exclude-standard"], ROOT).splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-verify", "-m", "Test"]):
        call(["git", *command], folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_install_init_and_run(tmp_path, source):
    checkout = repository(tmp_path / "checkout")
    requirement = f"git+{checkout.as_uri()}"
    if source == "wheel":
        call([sys.executable, "-m", "pip", "wheel", *OFFLINE, checkout], tmp_path)
        requirement = next(tmp_path.glob("*.whl"))
    python, command = install(tmp_path / "env", requirement) / "python", tmp_path / "env/bin/mortflow"
    shutil.rmtree(checkout)
    assert str(tmp_path / "env") in call([python, "-c", "import mortflow; print(mortflow.snakefile())"], tmp_path)

    folder = tmp_path / "my study"
    assert "mortflow init" in call([command, "run", "--cores", "1"], tmp_path, status=1)
    call([command, "init", folder], tmp_path)
    assert "rule write_report" in call([command, "run", "--dry-run"], folder)
    (folder / "config.yaml").write_text(edited := yaml.safe_dump(TINY))
    assert "already exists" in call([command, "init", folder], tmp_path, status=1)
    assert (folder / "config.yaml").read_text() == edited
    call([command, "run", "--profile", "batched", "--cores", "2", POINT], folder)
    assert len(list(folder.glob("results/tiny/backtest/naive/builtin/*/origin-2009-2010/h-1.nc"))) == 2
