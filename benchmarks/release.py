"""Today's time and disk against 0.2.0's: python -m benchmarks.release DATA_FOLDER [STUDY...]   Needs a clone."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.counties import write_counts
from benchmarks.studies import CORES, longest_job, markdown, megabytes

ROOT, WORK, COMMIT = Path(__file__).parents[1], Path("results/release").absolute(), "18ecf7c"
OLD = WORK / "0.2.0"
WARM_UP = """
import mortflow
smoothed = mortflow.smooth(mortflow.simulate(prefectures=2))
for forecaster in ("ets", "arima"):
    mortflow.forecast_rates(smoothed, model="twa-ffm", forecaster=forecaster)
"""


class Cost(NamedTuple):
    """Of one run."""

    seconds: float
    processor_seconds: float
    megabytes: int
    longest_job: str


def timed(root: Path, *arguments: object) -> Cost:
    """Run a command in an empty folder, with the library of a checkout."""
    shutil.rmtree(folder := WORK / "run", ignore_errors=True)
    folder.mkdir()
    environment, started, before = os.environ | {"PYTHONPATH": str(root / "workflow")}, time.time(), os.times()
    with (WORK / "log").open("w") as log:
        subprocess.run(list(map(str, arguments)), cwd=folder, env=environment, stdout=log, stderr=log, check=True)
    after, results = os.times(), folder / "results"
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(time.time() - started, processor, megabytes(results), longest_job(results))


def forecast(root: Path, data: Path) -> Cost:
    """The one command."""
    return timed(root, Path(sys.executable).with_name("mortflow"), "forecast", data, "--horizon", 30, "--cores", CORES)


def snakemake(root: Path, *arguments: object) -> Cost:
    """A checkout's workflow."""
    return timed(root, sys.executable, "-m", "snakemake", "-s", root / "Snakefile", "--cores", CORES, *arguments)


def demo(root: Path) -> Cost:
    """What `make run` runs. The demo's config names its files from the checkout."""
    if root == OLD:
        return snakemake(root, "--logger", "mortflow")
    config = WORK / "demo.yaml"
    config.write_text((root / "config/demo.yaml").read_text().replace("resources/", f"{root}/resources/"))
    return snakemake(root, "--logger", "mortflow", "--configfile", config)


def paper(root: Path) -> Cost:
    """The paper's study on simulated data, up to its metrics."""
    profile = root / "workflow/profiles/batched"
    return snakemake(root, "--configfile", root / "config/paper_size.yaml", "--profile", profile, "--", "metrics")


def _prepare() -> None:
    """Unpack 0.2.0, and let both versions compile before they are timed."""
    WORK.mkdir(parents=True, exist_ok=True)
    subprocess.run(["git", "archive", "--output", WORK / "old.tar", COMMIT], cwd=ROOT, check=True)
    shutil.unpack_archive(WORK / "old.tar", OLD)
    for root in (OLD, ROOT):
        subprocess.run([sys.executable, "-m", "compileall", "-q", root / "workflow"], check=True)
        timed(root, sys.executable, "-c", WARM_UP)
    forecast(ROOT, write_counts(WORK / "few.csv", regions=3, years=20))


def main() -> None:
    data = Path(sys.argv[1]).absolute()
    studies: dict[str, Callable[[Path], Cost]] = {
        "Portugal": lambda root: forecast(root, data / "portugal.csv.gz"),
        "Sweden": lambda root: forecast(root, data / "sweden.csv.gz"),
        "counties": lambda root: forecast(root, write_counts(WORK / "counties.csv", regions=3000, years=30)),
        "demo": demo,
        "paper": paper,
    }
    _prepare()
    rows = []
    for name in sys.argv[2:] or studies:
        old, new = studies[name](OLD), studies[name](ROOT)
        ratios = [f"{now:,.0f} ({now / before:.2f})" for before, now in zip(old[:3], new[:3], strict=True)]
        rows.append([name, *ratios, new.longest_job])
        print(*rows[-1], file=sys.stderr)
    print(markdown(pd.DataFrame(rows, columns=["study", "seconds", "processor seconds", "MB", "longest job"])))


if __name__ == "__main__":
    main()
