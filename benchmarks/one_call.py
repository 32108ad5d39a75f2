"""The time of `estimate` and `forecast` with a summary, against 0.3.0's: python -m benchmarks.one_call DATA_FOLDER

It runs on Portugal, and needs a clone. It also gives the peak memory of a summary at several counts of paths.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.studies import markdown

ROOT, COMMIT, REPEATS = Path(__file__).parents[1], "87ae849", 3
OPENING = """
import sys, time, tracemalloc, warnings
import mortflow, pandas
warnings.simplefilter("ignore")
for call in (mortflow.estimate, mortflow.forecast):  # so that the loops are compiled
    mortflow.summarise(call(mortflow.simulate(prefectures=5, years=(2000, 2019))))
table = pandas.read_csv(sys.argv[1], dtype={"age": str}).query("year >= 1999")
"""
TIMED = """
for call in (mortflow.estimate, lambda data: mortflow.forecast(data, 30)):
    started = time.perf_counter()
    mortflow.summarise(call(table))
    print(time.perf_counter() - started)
"""
MEMORY = """
whole = mortflow.forecast(table, 30, with_estimates=True).isel(prefecture=slice(20))
for count in (1000, 4000, 16000):
    tracemalloc.start()
    mortflow.summarise(whole, count=count, since=2014)
    print(f"{count} paths: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()
"""


def _run(root: Path, program: str, data: Path) -> list[str]:
    environment = os.environ | {"PYTHONPATH": str(root / "workflow"), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", OPENING + program, str(data)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.splitlines()


def main() -> None:
    data = Path(sys.argv[1]) / "portugal.csv.gz"
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", COMMIT, "workflow"], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        roots = {"0.3.0": Path(folder), "today": ROOT}
        runs = [(name, *map(float, _run(root, TIMED, data))) for _ in range(REPEATS) for name, root in roots.items()]
    seconds = pd.DataFrame(runs, columns=["version", "estimate", "forecast"]).groupby("version").min().T
    print(markdown(seconds.assign(ratio=seconds.today / seconds["0.3.0"]).round(2).reset_index(names="seconds")))
    print(*_run(ROOT, MEMORY, data), sep="\n")


if __name__ == "__main__":
    main()
