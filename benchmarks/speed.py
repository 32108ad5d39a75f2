"""The figures of docs/performance.md, all from one run. Needs R with quantreg, forecast and mgcv."""

import os
import re
import shutil
from pathlib import Path
from typing import Any

# Before NumPy loads, so that each unit cost is that of one core, as in a job.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import pandas as pd
import yaml

from benchmarks.studies import markdown, run_study
from benchmarks.unit_costs import unit_costs
from mortflow import snakefile

WORK = Path("results/speed")
R_SERIES = 96 * 47 * 660  # ages × prefectures × cells


def measure(name: str, prefectures: int, batch: int | str) -> dict[str, Any]:
    """Run the paper's study from nothing, and delete it."""
    config = yaml.safe_load((Path(snakefile()).parent / "config/paper_size.yaml").read_text())
    config["data"]["prefectures"] = prefectures
    out = WORK / "results" / name
    shutil.rmtree(out, ignore_errors=True)
    seconds = run_study(WORK, config | {"name": name, "batch": {"origins": batch, "horizons": batch}})
    logs = "".join(path.read_text() for path in out.rglob("*.log"))
    peaks = [(int(size), rule) for rule, size in re.findall(r"(\w+) finished, with a peak memory of (\d+)", logs)]
    disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / 1e6
    shutil.rmtree(out)
    return {
        "study": name,
        "seconds": round(seconds),
        "peak MB": max(peaks)[0],
        "in": max(peaks)[1],
        "disk MB": round(disk),
    }


def main() -> None:
    costs = unit_costs()
    table = pd.DataFrame(costs).T.map(lambda cost: f"{cost:.3g}", na_action="ignore").fillna("")
    print(markdown(table.reset_index(names="ms for one")), end="\n\n", flush=True)
    r_seconds = R_SERIES * costs["quantile"]["R"] / 1000
    runs = pd.DataFrame([measure("batched", 47, "all"), measure("per-cell", 47, 1), measure("batched-470", 470, "all")])
    runs["of the R step"] = [f"1/{r_seconds / seconds:.1f}" for seconds in runs.seconds]
    print(markdown(runs), end="\n\n")
    print(f"The R step takes {r_seconds / 60:.0f} minutes.")
    time, memory = (runs[column].iloc[2] / runs[column].iloc[0] for column in ("seconds", "peak MB"))
    print(f"Ten times the prefectures take {time:.1f} times the time and {memory:.1f} times the memory.")


if __name__ == "__main__":
    main()
