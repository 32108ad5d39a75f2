"""Today's time and disk against 0.1.0's: python -m benchmarks.release SWEDEN.csv.gz   Needs a clone."""

import math
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.studies import CORES, markdown, megabytes

ROOT, WORK, COMMIT = Path(__file__).parents[1], Path("results/release").absolute(), "b0cb9fa"
OLD = WORK / "0.1.0"


def timed(root: Path, *arguments: object) -> tuple[float, float, float]:
    """The seconds of a run in an empty folder, those until its report, and the megabytes of its results."""
    shutil.rmtree(folder := WORK / "run", ignore_errors=True)
    folder.mkdir()
    environment, started = os.environ | {"PYTHONPATH": str(root / "workflow")}, time.time()
    with (WORK / "log").open("w") as log:
        subprocess.run(list(map(str, arguments)), cwd=folder, env=environment, stdout=log, stderr=log, check=True)
    reported = min((page.stat().st_mtime for page in folder.glob("results/*/report.html")), default=math.nan)
    return time.time() - started, reported - started, megabytes(folder / "results")


def snakemake(root: Path, *arguments: object) -> tuple[float, float, float]:
    """`timed` for a checkout's workflow."""
    return timed(root, sys.executable, "-m", "snakemake", "-s", root / "Snakefile", "--cores", CORES, *arguments)


def main() -> None:
    sweden = Path(sys.argv[1]).absolute()
    WORK.mkdir(parents=True, exist_ok=True)
    subprocess.run(["git", "archive", "--output", WORK / "old.tar", COMMIT], cwd=ROOT, check=True)
    shutil.unpack_archive(WORK / "old.tar", OLD)
    for root in (OLD, ROOT):  # so that neither compiles while it is timed
        warm = "import mortflow as m; s = m.smooth(m.simulate(prefectures=2))\n"
        warm += "for f in ('ets', 'arima'): m.forecast_rates(s, model='twa-ffm', forecaster=f)"
        timed(root, sys.executable, "-c", warm)
        subprocess.run([sys.executable, "-m", "compileall", "-q", root / "workflow"], check=True)
    readme: dict[str, object] = {"name": "mine", "data": {"format": "table", "path": str(sweden)}}
    readme |= {"models": ["ensemble", "twa-owa-ffm", "naive"], "intervals": {"methods": ["adaptive"]}}
    (WORK / "readme.yaml").write_text(yaml.safe_dump(readme))
    paper = ["--configfile", ROOT / "config/paper_size.yaml", "--profile", ROOT / "workflow/profiles/batched"]
    command = [Path(sys.executable).with_name("mortflow"), "forecast", sweden, "--cores", CORES]
    studies = {
        "Sweden": lambda: (snakemake(OLD, "--configfile", WORK / "readme.yaml"), timed(ROOT, *command)),
        "demo": lambda: (snakemake(OLD), snakemake(ROOT, "--logger", "mortflow")),
        "paper": lambda: [snakemake(root, *paper, "--", "metrics") for root in (OLD, ROOT)],
    }
    rows = []
    for name in sys.argv[2:] or studies:
        (before, _, old_disk), (now, reported, disk) = studies[name]()
        times = ["" if math.isnan(took) else f"{took:.0f} ({took / before:.2f})" for took in (reported, now)]
        rows.append([name, round(before), *times, old_disk, disk])
    columns = ["study", "0.1.0 s", "s to the report (ratio)", "s in all (ratio)", "0.1.0 MB", "now MB"]
    print(markdown(pd.DataFrame(rows, columns=columns)))


if __name__ == "__main__":
    main()
