"""The time to read a table, against `pandas.read_csv` and against 0.3.0, and the peak memory.

It needs a clone, and writes 1.5 GB. With `--short` it leaves out the table of 30 million rows.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.studies import markdown
from mortflow import simulate

ROOT, COMMIT = Path(__file__).parents[1], "87ae849"
# In a process of its own, so that the peak is the reader's. The best of a few runs, after the imports.
PROGRAM = """
import json, resource, sys, time, pandas
from mortflow import read_data
who, path, options, repeats = sys.argv[1:]
times = []
for _ in range(int(repeats)):
    started = time.perf_counter()
    read_data(path) if who == "mortflow" else pandas.read_csv(path, **json.loads(options))
    times.append(time.perf_counter() - started)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(min(times), int(peak) / 1e6)
"""


def write_csv(path: Path, regions: int, years: tuple[int, int] = (1975, 2023)) -> None:
    """Simulated counts at ages 0 to 100, as a long table."""
    cube = simulate(prefectures=regions, years=years)[["deaths", "exposure"]]
    with path.open("wb") as file:
        file.write(b"region,sex,year,age,deaths,exposure\n")
        for start in range(0, regions, 100):
            table = pa.Table.from_pandas(cube.isel(prefecture=slice(start, start + 100)).to_dataframe().reset_index())
            csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))


def measure(name: str, path: Path, release: Path, repeats: int = 3, **options: Any) -> dict[str, Any]:
    """One row of the table. `release` holds the library of 0.3.0."""

    def run(who: str, library: Path) -> list[float]:
        command = [sys.executable, "-c", PROGRAM, who, str(path), json.dumps(options), str(repeats)]
        return list(map(float, subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(library)}).split()))

    (seconds, peak), before = run("mortflow", ROOT / "workflow"), run("mortflow", release)
    return {
        "File": name,
        "Seconds": f"{seconds:.1f}",
        "× pandas": f"{seconds / run('pandas', release)[0]:.2f}",
        "× 0.3.0": f"{seconds / before[0]:.2f}",
        "Peak GB": f"{peak:.2f}",
        "of 0.3.0": f"{before[1]:.2f}",
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT, "workflow"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        clean, other, release = Path(folder, "clean.csv"), Path(folder, "other.csv"), Path(folder, "workflow")
        write_csv(clean, 323)
        rows, text = [measure("3.2 million rows", clean, release, repeats=5)], clean.read_text()
        other.write_text(f"Simulated deaths\n\n{text}\nSource: a simulation\n")
        rows.append(measure("with a title and a footnote", other, release, skiprows=2))
        other.write_text(text.replace(",", ";").replace(".", ","))
        rows.append(measure("with decimal commas", other, release, sep=";", decimal=","))
        other.write_text(text, encoding="utf-16")
        rows.append(measure("in UTF-16", other, release, encoding="utf-16"))
        table = pd.read_csv(clean)
        totals = table.groupby(["region", "year", "age"], as_index=False).sum(numeric_only=True).assign(sex="total")
        pd.concat([table, totals]).to_csv(other, index=False)
        rows.append(measure("with totals of the sexes", other, release))
        if "--short" not in sys.argv:
            write_csv(clean, 3000)
            rows.append(measure("30 million rows", clean, release, repeats=1))
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
