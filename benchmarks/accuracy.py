"""The tables of docs/results.md, from the real panels.

python -m benchmarks.accuracy FOLDER   where FOLDER holds japan_smoothed.nc, usa_smoothed.nc and australia.csv
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.studies import markdown, run_study
from mortflow.intervals import METHODS
from mortflow.models import MODELS

WORK = Path("results/accuracy")
PAPER_MODELS, PAPER_METHODS = list(MODELS)[:3], list(METHODS)[:4]
RANKED, CONFORMAL = [*list(MODELS)[:10], "coherent", "coda-ffm"], [*PAPER_METHODS, "adaptive"]
BANDS = {"0–19": slice(0, 19), "20–64": slice(20, 64), "65+": slice(65, None)}
ENSEMBLE, PAPER = {"model": "ensemble", "forecaster": "builtin"}, {"model": "twa-owa-ffm", "forecaster": "ets"}


def studies(data: Path) -> Iterator[dict[str, Any]]:
    """The ranked models on each panel, and the paper's own study under both protocols."""
    panels: dict[str, dict[str, Any]] = {
        name: {"data": {"format": "netcdf", "path": str(data / f"{name}_smoothed.nc")}, "smoothing": {"method": "none"}}
        for name in ("japan", "usa")
    }
    panels["australia"] = {"data": {"format": "table", "path": str(data / "australia.csv")}}
    for name, panel in panels.items():
        yield panel | {"name": name, "models": RANKED, "intervals": {"methods": CONFORMAL}}
    spline = panels["australia"] | {"smoothing": {"method": "spline"}}
    yield spline | {
        "name": "australia-spline",
        "models": [*PAPER_MODELS, "ensemble"],
        "intervals": {"methods": CONFORMAL},
    }
    for name, panel in (("japan", panels["japan"]), ("australia-spline", spline)):
        yield panel | {
            "name": f"{name}-published",
            "backtest": {"protocol": "published"},
            "intervals": {"levels": [0.95]},
        }


def _metrics(name: str) -> xr.Dataset:
    return xr.load_dataset(WORK / "results" / name / "metrics/by_prefecture.nc")


def _by_sex(values: xr.DataArray, digits: int) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values.mean(["horizon", "prefecture"]).values)


def papers_tables() -> Iterator[pd.DataFrame]:
    """The paper's point errors, per 1,000, and the intervals of its model, as female / male."""
    names = ("japan", "japan-published", "australia-spline", "australia-spline-published")
    cubes = {name: _metrics(name) for name in names}
    runs = [{"model": model, "forecaster": forecaster} for model in PAPER_MODELS for forecaster in ("ets", "arima")]
    for metric in ("rmsfe", "mafe"):
        yield pd.DataFrame(run | {n: _by_sex(1000 * c[metric].sel(run), 2) for n, c in cubes.items()} for run in runs)
    cells = [run | {"method": method} for run in runs[:2] for method in PAPER_METHODS]
    for metric in ("ecp", "interval_score"):
        yield pd.DataFrame(
            cell | {name: _by_sex(cube[metric].sel(cell | {"level": 0.95}), 3) for name, cube in cubes.items()}
            for cell in cells
        )


def targets(name: str) -> dict[str, str]:
    """How the ensemble and its adaptive intervals compare with the paper's model and intervals."""
    cube = _metrics(name)
    ours, theirs = cube.sel(ENSEMBLE | {"method": "adaptive"}), cube.sel(PAPER | {"method": PAPER_METHODS})
    row = {f"{m.upper()} ratio": f"{float(ours[m].mean() / theirs[m].mean()):.3f}" for m in ("mafe", "rmsfe")}
    life = pd.read_csv(WORK / "results" / name / "metrics/life_expectancy.csv").query("model == 'ensemble'")
    for level in (0.95, 0.8):
        at_level, at = ours.sel(level=level), f"{level:.0%}"
        by_horizon = at_level.ecp.mean(["sex", "prefecture"])
        best = theirs.interval_score.sel(level=level).mean(["sex", "horizon", "prefecture"]).min()
        row[f"{at} interval score ratio"] = f"{float(at_level.interval_score.mean() / best):.3f}"
        row[f"{at} coverage"] = f"{float(at_level.ecp.mean()):.3f}"
        row[f"{at} by horizon"] = f"{float(by_horizon.min()):.3f}–{float(by_horizon.max()):.3f}"
        row |= {f"{at} ages {band}": f"{float(at_level.ecp_by_age.sel(age=a).mean()):.3f}" for band, a in BANDS.items()}
        by_age = life[np.isclose(life.level, level)].groupby("age").ecp.mean()
        row[f"{at} life expectancy at 0 / 65"] = " / ".join(f"{value:.3f}" for value in by_age)
    return row


def main() -> None:
    for config in studies(Path(sys.argv[1]).absolute()):
        run_study(WORK, config | {"batch": {"origins": "all", "horizons": "all"}})
    panels = ("japan", "australia", "usa")
    summary = pd.DataFrame({name: targets(name) for name in (*panels, "australia-spline")})
    for table in (summary.reset_index(names=""), *papers_tables()):
        print(markdown(table), end="\n\n")
    for name in panels:
        print(name, (WORK / "results" / name / "tables/leaderboard.md").read_text().split("\n\n")[1], sep="\n\n")


if __name__ == "__main__":
    main()
