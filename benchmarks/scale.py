"""The recommended study of simulated counties with neighbours: python -m benchmarks.scale [REGIONS...]"""

import shutil
import sys
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.counties import write_counts, write_neighbours
from benchmarks.studies import largest_job, longest_job, markdown, megabytes, run_study
from mortflow.runtime.starter import config_text

WORK = Path("results/scale").absolute()
YEARS, HORIZON = 20, 30


def measure(regions: int) -> dict[str, object]:
    """Run the study from nothing to its report."""
    shutil.rmtree(WORK, ignore_errors=True)
    data = write_counts(WORK / "simulated.csv", regions, YEARS)
    neighbours = write_neighbours(WORK / "neighbours.csv", regions)
    seconds = run_study(WORK, yaml.safe_load(config_text([data], "scale", HORIZON, None, neighbours)), ["report"])
    peak, rule = largest_job(WORK / "results")
    return {
        "regions": regions,
        "seconds": round(seconds),
        "longest job": longest_job(WORK / "results"),
        "largest job": f"{rule}, {peak} MB",
        "MB": megabytes(WORK / "results"),
    }


def main() -> None:
    runs = pd.DataFrame([measure(regions) for regions in list(map(int, sys.argv[1:])) or [3000, 35000]])
    print(markdown(runs.assign(ratio=(runs.seconds / runs.seconds[0]).round(1))))


if __name__ == "__main__":
    main()
