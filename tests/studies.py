"""Running the real workflow as a user does."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

ROOT = Path(__file__).parents[1]
# Activating the environment is part of using it: cluster jobs find Snakemake through the path.
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "no_proxy": "127.0.0.1",
}
TINY = {
    "name": "tiny",
    "data": {"format": "simulated", "prefectures": 2, "years": [2000, 2011]},
    "models": ["naive"],
    "backtest": {"test_years": 2, "validation_years": 3, "horizon": 1},
    "intervals": {"methods": ["split-sd", "adaptive"], "levels": [0.9]},
}
POINT = "results/tiny/metrics/point.csv"


def call(command, folder, status=0):
    """A command's output, after checking whether it succeeded."""
    done = subprocess.run(
        [*map(str, command)], cwd=folder, env=ENVIRONMENT, text=True, timeout=600,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    )  # fmt: skip
    assert done.returncode == status, done.stdout[-6000:]
    return done.stdout


def copy_of_the_workflow(folder):
    """A checkout whose library a test may edit."""
    for name in ("workflow", "scripts", "profiles", "envs"):
        shutil.copytree(ROOT / name, folder / name)  # with the caches, which spare it compiling the loops again
    shutil.copy2(ROOT / "Snakefile", folder)
    return folder


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def guide(name):
    """The commands of a guide in the docs, and its config."""
    page = ROOT / f"docs/guide-{name}.md"
    commands = [shlex.split(line, comments=True) for text in blocks(page, "sh") for line in text.splitlines()]
    return commands, "".join(blocks(page, "yaml"))


@dataclass
class Study:
    folder: Path
    config: dict
    root: Path = ROOT

    @property
    def out(self):
        return self.folder / "results" / self.config["name"]

    def write(self):
        path = self.folder / f"{self.config['name']}.yaml"
        path.write_text(yaml.safe_dump(self.config, allow_unicode=True), encoding="utf-8")
        return path

    def command(self, *arguments, cores=2):
        path = self.write()
        options = ["-s", self.root / "Snakefile", "-d", self.folder, "--configfile", path, "--cores", str(cores)]
        return [sys.executable, "-m", "snakemake", *options, *arguments]

    def run(self, *arguments, status=0, cores=2):
        return call(self.command(*arguments, cores=cores), self.folder.parent, status)

    def but(self, **changes):
        return Study(self.folder, self.config | changes, self.root)

    def planned(self, *arguments):
        """The rules that a run would execute."""
        lines = self.run("--dry-run", *arguments).splitlines()
        return {
            line.split()[1].rstrip(":")
            for line in lines
            if line.startswith(("rule ", "localrule ", "checkpoint ", "localcheckpoint "))
        }

    def table(self, path):
        return pd.read_csv(self.out / path, keep_default_na=False, na_values=[""], dtype={"prefecture": str})


def assert_same_metrics(first, second, names=("point", "interval")):
    for name in names:
        pd.testing.assert_frame_equal(
            *(study.table(f"metrics/{name}.csv") for study in (first, second)), check_exact=True
        )
