"""Running a study for a benchmark."""

import re
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from mortflow import snakefile

CORES = 2


def run_study(folder: Path, config: dict[str, Any], targets: Sequence[str] = ("metrics",)) -> float:
    """Run a study, and return the seconds that it took."""
    folder.mkdir(parents=True, exist_ok=True)
    name = config["name"]
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(config))
    options = ["--configfile", f"{name}.yaml", "--snakefile", snakefile(), "--cores", str(CORES), "--", *targets]
    print(f"Running {name}; its log is {folder / name}.log", file=sys.stderr)
    started = time.perf_counter()
    with (folder / f"{name}.log").open("w") as log:
        subprocess.run([sys.executable, "-m", "snakemake", *options], cwd=folder, stdout=log, stderr=log, check=True)
    return time.perf_counter() - started


def megabytes(folder: Path) -> int:
    """What a folder holds."""
    return round(sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6)


def largest_job(folder: Path) -> tuple[int, str]:
    """The highest peak of memory in a study's logs, in megabytes, and its rule."""
    logs = "".join(path.read_text() for path in folder.rglob("*.log"))
    return max((int(size), rule) for rule, size in re.findall(r"(\w+) finished, with a peak memory of (\d+)", logs))


def longest_job(folder: Path) -> str:
    """The rule of a study's longest job, and that job's share of the time of all jobs."""
    seconds = {
        file.relative_to(records): float(pd.read_csv(file, sep="\t").s[0])
        for records in folder.glob("*/benchmarks")
        for file in records.rglob("*.tsv")
    }
    if not seconds:
        return ""
    longest = max(seconds, key=seconds.__getitem__)
    return f"{Path(longest.parts[0]).stem}, {seconds[longest] / sum(seconds.values()):.1%}"


def markdown(table: pd.DataFrame) -> str:
    """A table to paste into the docs."""
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)
