"""What each part of the model is worth: python -m benchmarks.ablation REFERENCE_FOLDER [SWITCH ...]

The scorecard is run with each switch off in turn. A figure is given over that of the whole model, so one above 1 is
what the part gains. The long run is of single countries, and is skipped for the parts that concern only regions
or estimates.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mortflow
from benchmarks import scorecard
from benchmarks.studies import CORES, markdown
from mortflow.models.coherent.assumptions import Assumptions

SWITCHES = [name for name, value, *_ in Assumptions().described() if value is True and name != "future_shocks"]
OF_REGIONS = (
    *("missing_death_detection", "heavy_tails", "estimated_variances", "old_age_convergence", "borrowing"),
    "bias_correction",
)
# Each column's part of the scorecard, and the pattern of the figures whose geometric mean it is.
COLUMNS = {
    "Long run: errors": ("long_run", "^error"),
    "Long run: scores": ("long_run", "^score"),
    "Ten years": ("ten_years", "."),
    "Small areas: scores": ("small_areas", "score$"),
    "Large areas: gaps": ("large_areas", "largest gap$"),
}
JUDGED = "error|score|largest gap|^[a-z]+$"  # the figures in which less is better


_SMOOTHED: dict[int, xr.Dataset] = {}


def _smoothed(data: pd.DataFrame | xr.Dataset) -> xr.Dataset:
    """No switch bears on the smoothing, so a worker smooths each table once."""
    if isinstance(data, xr.Dataset):
        return data
    key = int(pd.util.hash_pandas_object(data).sum())
    if key not in _SMOOTHED:
        _SMOOTHED[key] = mortflow.smooth(mortflow.read_data(data))
    return _SMOOTHED[key]


def _called(name: str, assumptions: dict[str, bool], data: Any, *arguments: Any, **keywords: Any) -> xr.Dataset:
    return getattr(mortflow, name)(_smoothed(data), *arguments, assumptions=assumptions, **keywords)


def figures(folder: Path, switch: str | None) -> pd.Series:
    """By part and figure, with one switch off."""
    warnings.simplefilter("ignore")
    card, assumptions = scorecard.load(folder), {switch: False} if switch else {}
    calls = {name: getattr(mortflow, name) for name in vars(mortflow)["__all__"]}
    calls |= {name: partial(_called, name, assumptions) for name in ("forecast", "forecast_rates", "estimate")}
    calls |= {"read_data": _smoothed, "smooth": _smoothed}
    vars(card)["mortflow"] = SimpleNamespace(**calls)
    parts = dict.fromkeys(part for part, _ in COLUMNS.values())
    if switch in OF_REGIONS:
        del parts["long_run"]
    return pd.concat({part: pd.Series(card.PARTS[part](), dtype=float) for part in parts})


def row(ratios: pd.Series) -> dict[str, str]:
    """The columns' means, and the single figure that gains most."""
    ratios = ratios[ratios.index.get_level_values(1).str.contains(JUDGED)].dropna()
    found = {
        title: f"{np.exp(np.log(ratios[part].filter(regex=pattern)).mean()):.3f}" if part in ratios else ""
        for title, (part, pattern) in COLUMNS.items()
    }
    return found | {"Greatest": f"{ratios.max():.3f} ({' '.join(ratios.idxmax())})"}


def main() -> None:
    switches = sys.argv[2:] or SWITCHES
    with ProcessPoolExecutor(CORES) as pool:
        results = pool.map(partial(figures, Path(sys.argv[1])), [None, *switches])
        whole = next(results)
        print(markdown(pd.DataFrame(columns=["Switch", *COLUMNS, "Greatest"])))
        for switch, found in zip(switches, results, strict=True):
            print("|", " | ".join([f"`{switch}`", *row(found / whole).values()]), "|", flush=True)


if __name__ == "__main__":
    main()
