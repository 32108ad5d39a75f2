"""mortflow installed into an environment of its own, which borrows this one's dependencies."""

import shutil
import subprocess
import sys
import venv

import pytest

from studies import ROOT, call

OFFLINE = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]


def install(folder, requirement):
    """The new environment's bin folder. It does not see this environment's editable mortflow."""
    venv.create(folder)
    borrowed = [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    (next(folder.glob("lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(borrowed))
    call([folder / "bin/python", "-m", "pip", "install", *OFFLINE, "--ignore-installed", requirement], folder)
    return folder / "bin"


def install_release(folder, commit):
    """`install` for a commit of this repository."""
    if not shutil.which("git") or subprocess.run(["git", "cat-file", "-e", commit], cwd=ROOT).returncode:
        pytest.skip(f"needs git and a clone that holds the commit {commit}")
    call(["git", "archive", "--output", folder / "release.tar", commit], ROOT)
    shutil.unpack_archive(folder / "release.tar", folder / "release")
    return install(folder / "env", folder / "release")
