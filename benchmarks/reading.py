"""The time to read a table, as a multiple of that of `pandas.read_csv`, and the peak memory. Writes 1.5 GB."""

import json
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


def measure(name: str, path: Path, repeats: int = 3, **options: Any) -> dict[str, Any]:
    """One row of the table."""
    ours, theirs = (
        subprocess.check_output([sys.executable, "-c", PROGRAM, who, path, json.dumps(options), str(repeats)]).split()
        for who in ("mortflow", "pandas")
    )
    seconds, peak, yardstick = float(ours[0]), float(ours[1]), float(theirs[0])
    return {
        "File": name,
        "Seconds": f"{seconds:.1f}",
        "× pandas": f"{seconds / yardstick:.2f}",
        "Peak GB": f"{peak:.1f}",
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        clean, other = Path(folder, "clean.csv"), Path(folder, "other.csv")
        write_csv(clean, 323)
        rows, text = [measure("3.2 million rows", clean)], clean.read_text()
        other.write_text(f"Simulated deaths\n\n{text}\nSource: a simulation\n")
        rows.append(measure("with a title and a footnote", other, skiprows=2))
        other.write_text(text.replace(",", ";").replace(".", ","))
        rows.append(measure("with decimal commas", other, sep=";", decimal=","))
        other.write_text(text, encoding="utf-16")
        rows.append(measure("in UTF-16", other, encoding="utf-16"))
        write_csv(clean, 3000)
        rows.append(measure("30 million rows", clean, repeats=1))
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
