"""The recommended study of simulated counties with neighbours: python -m benchmarks.scale [REGIONS...]"""

import shutil
from argparse import ArgumentParser
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.counties import write_counts, write_neighbours
from benchmarks.studies import largest_job, longest_job, markdown, megabytes, run_study
from mortflow.runtime.starter import config_text

WORK = Path("results/scale").absolute()
YEARS, HORIZON = 20, 30
LIGHT: dict[str, object] = {"models": ["coherent"], "paths": {"count": 20}}


def measure(regions: int, changes: dict[str, object]) -> dict[str, object]:
    """Run the study from nothing to its report."""
    shutil.rmtree(WORK, ignore_errors=True)
    data = write_counts(WORK / "simulated.csv", regions, YEARS)
    neighbours = write_neighbours(WORK / "neighbours.csv", regions)
    config = yaml.safe_load(config_text([data], "scale", HORIZON, None, neighbours))
    seconds = run_study(WORK, config | changes, ["page"])
    peak, rule = largest_job(WORK / "results")
    return {
        "regions": regions,
        "seconds": round(seconds),
        "longest job": longest_job(WORK / "results"),
        "largest job": f"{rule}, {peak} MB",
        "MB": megabytes(WORK / "results"),
    }


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("regions", type=int, nargs="*", default=[3000, 35000])
    parser.add_argument("--light", action="store_true", help="run coherent alone, on 20 paths")
    arguments = parser.parse_args()
    runs = pd.DataFrame([measure(regions, LIGHT if arguments.light else {}) for regions in arguments.regions])
    print(markdown(runs.assign(ratio=(runs.seconds / runs.seconds[0]).round(1))))


if __name__ == "__main__":
    main()
