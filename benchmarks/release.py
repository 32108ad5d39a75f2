"""Today's time and disk against 0.3.0's: python -m benchmarks.release DATA_FOLDER [STUDY...]   Needs a clone."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.counties import write_counts
from benchmarks.studies import CORES, largest_job, markdown, megabytes

ROOT, WORK, COMMIT = Path(__file__).parents[1], Path("results/release").absolute(), "87ae849"
OLD = WORK / "0.3.0"


class Cost(NamedTuple):
    """Of one run. `memory` is the peak of its largest job."""

    seconds: float
    processor_seconds: float
    megabytes: float
    memory: float


def timed(root: Path, *arguments: object) -> Cost:
    """Run a command in an empty folder, with the library of a checkout."""
    shutil.rmtree(folder := WORK / "run", ignore_errors=True)
    folder.mkdir()
    environment, started, before = os.environ | {"PYTHONPATH": str(root / "workflow")}, time.time(), os.times()
    with (WORK / "log").open("w") as log:
        subprocess.run(list(map(str, arguments)), cwd=folder, env=environment, stdout=log, stderr=log, check=True)
    after, results = os.times(), folder / "results"
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(time.time() - started, processor, megabytes(results), largest_job(results)[0])


def command(root: Path, name: str, data: Path) -> Cost:
    """`mortflow report` or `mortflow forecast`."""
    return timed(root, Path(sys.executable).with_name("mortflow"), name, data, "--horizon", 30, "--cores", CORES)


def rows_of(study: str, data: Path, commands: list[str], repeats: int) -> list[list[str]]:
    """The median cost of each command, with its ratio to that of 0.3.0's `forecast`. They take turns."""
    rivals = {"0.3.0 forecast": (OLD, "forecast")} | {name: (ROOT, name) for name in commands}
    runs = np.array([[command(root, name, data) for root, name in rivals.values()] for _ in range(repeats)])
    print(study, runs[..., 0].round(1).tolist(), file=sys.stderr)
    medians = np.median(runs, axis=0)
    return [
        [study, name, *(f"{now:,.0f} ({now / before:.2f})" for now, before in zip(cost, medians[0], strict=True))]
        for name, cost in zip(rivals, medians, strict=True)
    ]


def _prepare() -> None:
    """Unpack 0.3.0, and let both versions compile before they are timed."""
    WORK.mkdir(parents=True, exist_ok=True)
    subprocess.run(["git", "archive", "--output", WORK / "old.tar", COMMIT], cwd=ROOT, check=True)
    shutil.unpack_archive(WORK / "old.tar", OLD)
    for root in (OLD, ROOT):
        subprocess.run([sys.executable, "-m", "compileall", "-q", root / "workflow"], check=True)
        command(root, "forecast", write_counts(WORK / "few.csv", regions=3, years=20))


def main() -> None:
    data = Path(sys.argv[1]).absolute()
    _prepare()
    rows = []
    for study in sys.argv[2:] or ("portugal", "sweden", "counties"):
        if study == "counties":
            rows += rows_of(study, write_counts(WORK / "counties.csv", regions=3000, years=30), ["report"], 1)
        else:
            rows += rows_of(study, data / f"{study}.csv.gz", ["report", "forecast"], 3)
    columns = ["study", "command", "seconds", "processor seconds", "disk MB", "largest job MB"]
    print(markdown(pd.DataFrame(rows, columns=columns)))


if __name__ == "__main__":
    main()
