"""The arrays behind the report's charts, as many and as precise as the page has room for.

Curves are held for `rows`, the positions of some regions, and for `groups`, the positions of some totals.
"""

import hashlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import open_raw
from mortflow.core.release import __version__
from mortflow.presentation import PARTS_OF_A_KIND
from mortflow.presentation.packing import Packed, pack, size_of
from mortflow.presentation.results import LIFE, Results, Run
from mortflow.presentation.series import described_series, series_data
from mortflow.presentation.views import described_views, views_data

MOST_PREFECTURES = 400
# The shares of the room that the indicators, and the excess deaths and gaps, may take before the curves by age.
SERIES_SHARE, VIEWS_SHARE = 0.5, 0.15
# The step in the log of a rate, by how many rates the page holds, and in the parts of a large report.
RATE_STEPS = {4e6: 1e-4, 12e6: 1e-3, 25e6: 4e-3, np.inf: 1e-2}
PART_STEP = 4e-3
MOST_READ_SINGLY = 3  # regions
MOST_CHOSEN_BYTES = 5_000_000  # for the curves that a page with parts holds itself
EFFECTS = ("grand_effect", "prefecture_effect", "sex_effect", "interaction")


def _explored(results: Results, most: int) -> Array:
    """The positions of the regions whose curves the page holds: all, or the chosen ones and a spread of the rest."""
    names = results.smoothed.indexes["prefecture"]
    spread = np.linspace(0, len(names) - 1, min(len(names), most)).round().astype(int)
    return np.union1d(spread, names.get_indexer(results.shown))


def _final_forecast(results: Results, run: Run, rows: Array) -> Array:
    """(Forecast, then each level's lower and upper) × prefecture × sex × horizon × age."""
    outlook = results.cube("forecasts", run)[["forecast", "lower", "upper"]].isel(prefecture=rows)
    outlook = outlook.sel({"method": results.best_method(run)}).load()
    lower, upper = (outlook[side].transpose("level", *DIMS).values for side in ("lower", "upper"))
    return np.array([outlook.forecast.transpose(*DIMS).values, *chain(*zip(lower, upper, strict=True))], np.float32)


def _read(variable: Any, before: tuple[Any, ...], rows: Array) -> Array:
    """Some regions of a variable that ends in prefecture × age. NetCDF reads scattered ones one at a time."""
    if len(rows) <= MOST_READ_SINGLY:
        return variable[(*before, rows)]
    return variable[(*before, ...)][..., rows, :]


def _tested_forecasts(results: Results, run: Run, rows: Array) -> dict[int, Array]:
    """The like of `_final_forecast` from each origin of the backtest."""
    windows, count, found = results.windows, len(results.study.intervals.levels), {}
    for origin in windows.test_origins:
        shape = (1 + 2 * count, len(rows), len(results.sexes), min(windows.horizon, windows.last_year - origin))
        found[origin] = np.empty((*shape, len(results.ages)), dtype=np.float32)
    position = results.study.intervals.methods.index(results.best_method(run))
    each = len(results.files["cells"]) // len(results.study.runs)
    for path in results.files["cells"][each * results.study.runs.index(run) :][:each]:
        with open_raw(path) as file:
            origins, horizons = (np.atleast_1d(file[name][...]) for name in ("origin", "horizon"))
            cells = (slice(None),) if "cell" in file.dimensions else ()
            forecast = _read(file["forecast"], cells, rows).reshape(len(origins), len(rows), -1)
            lower, upper = (
                _read(file[side], (*cells, position, slice(None)), rows).reshape(len(origins), count, len(rows), -1)
                for side in ("lower", "upper")
            )
            for cell, (origin, horizon) in enumerate(zip(origins, horizons, strict=True)):
                target = found[origin][:, :, results.sexes.index(file.sex), horizon - 1]
                target[0], target[1::2], target[2::2] = forecast[cell], lower[cell], upper[cell]
    return found


def _past(results: Results, rows: Array, groups: Array, step: float) -> Packed:
    effects = results.cube("effects")[list(EFFECTS)].isel(origin=-1)
    curves = {"grand_effect": np.exp(effects.grand_effect.values)}
    if len(rows):
        data = results.smoothed[["observed_rate", "log_rate"]].isel(prefecture=rows).load().transpose(*DIMS)
        curves |= {"observed": data.observed_rate.values, "smoothed": np.exp(data.log_rate.values)}
        curves |= {str(name): np.exp(effect.values) for name, effect in effects.isel(prefecture=rows).items()}
    if len(groups) and (totals := results.totals(results.study.first_run)) is not None:
        curves["total-observed"] = totals.rate.isel(group=groups).load().reindex(year=results.smoothed.year).values
    return {name: pack(values, step) for name, values in curves.items()}


def _forecasts(results: Results, run: Run, rank: int, rows: Array, groups: Array, *, tested: bool) -> dict[str, Array]:
    """A run's forecasts with their bounds, by a name with a gap for the side."""
    levels, last, found = results.study.intervals.levels, results.windows.last_year, dict[str, Array]()
    if len(rows):
        by_origin = {last: _final_forecast(results, run, rows)} if run in results.forecast_runs else {}
        if tested:
            by_origin |= _tested_forecasts(results, run, rows)
        found |= {f"forecast{{}}/{rank}/{origin}": values for origin, values in by_origin.items()}
    if len(groups) and (totals := results.totals(run)) is not None:
        ahead = totals.isel(group=groups).sel(year=slice(last + 1, None))
        sides = [f"rate_underlying_{side}" for side in ("lower", "upper") if "level" in ahead.dims]
        bounds = [ahead[side].sel(level=level).values for level in levels for side in sides]
        found[f"total-forecast{{}}/{rank}/{last}"] = np.array([ahead.rate.values, *bounds])
    return found


def _ahead(results: Results, found: dict[str, Array], step: float) -> Iterator[Packed]:
    """The forecasts, then their bands, widest first, as ratios to the forecast."""
    levels = results.study.intervals.levels
    yield {name.format(""): pack(values[0], step) for name, values in found.items()}
    for i in np.argsort(levels)[::-1]:
        yield {
            f"{name.format(side)}/{levels[i]}": pack(values[2 * i + j] / values[0], step)
            for name, values in found.items()
            for j, side in enumerate(("-lower", "-upper"), start=1)
            if len(values) > 1
        }


def _of_run(results: Results, run: Run, rank: int, rows: Array, groups: Array, step: float) -> Iterator[Packed]:
    """`_ahead` from every origin. Nothing is read before it is asked for."""
    yield from _ahead(results, _forecasts(results, run, rank, rows, groups, tested=True), step)


def curves_of(results: Results, runs: list[Run], rows: Array, groups: Array, step: float) -> Packed:
    """The past, and every run's forecast from the last year."""
    arrays = _past(results, rows, groups, step)
    for rank, run in enumerate(runs):
        for more in _ahead(results, _forecasts(results, run, rank, rows, groups, tested=False), step):
            arrays |= more
    return arrays


def _curves_within(results: Results, runs: list[Run], most: int, groups: Array, room: int) -> dict[str, Any]:
    """The first run comes first, whole; then the others, and their bands last."""
    windows = results.windows
    curves = 2 * results.smoothed.sizes["year"] + (len(windows.cells()) + results.horizon) * (2 + len(runs) * 3)
    while True:
        rows = _explored(results, most)
        count = len(rows) * len(results.sexes) * len(results.ages) * curves
        step = next(step for limit, step in RATE_STEPS.items() if count <= limit)
        parts = [_of_run(results, run, rank, rows, groups, step) for rank, run in enumerate(runs)]
        arrays = _past(results, rows, groups, step) | next(parts[0])
        if size_of(arrays) <= room or most < 10:
            break
        most = len(rows) // 2
    for more in chain(parts[0], chain.from_iterable(zip(*parts[1:], strict=True))):
        if size_of(arrays) + size_of(more) > room:
            break
        arrays |= more
    return {"rows": rows.tolist(), "step": step, "arrays": arrays}


def areas_in_a_part(results: Results) -> int:
    """How many areas share a part of a large report."""
    return -(-results.areas // PARTS_OF_A_KIND)


def edition(results: Results) -> str:
    """A checksum that a page shares with its own parts, so that it never shows those of another run."""
    life = results.indicator(LIFE).value.isel(age=0).sel(year=[results.windows.last_year])
    about = f"{__version__} {results.study.model_dump_json(exclude={'batch'})} {life.area.values.tolist()}"
    about += str(results.forecast_runs)
    return hashlib.sha256(about.encode() + life.values.tobytes()).hexdigest()[:16]


def explorer_data(results: Results, runs: list[Run], room: int) -> dict[str, Any]:
    """The arrays within `room` bytes. A page with parts itself holds only the slopes and the chosen regions' curves."""
    if parts := results.files.get("parts"):
        described, arrays = described_series(results)
        described |= described_views(results)
        described["parts"] = {
            "folder": Path(parts[0]).parent.name,
            "edition": edition(results),
            "count": PARTS_OF_A_KIND,
            "areas": areas_in_a_part(results),
            "step": PART_STEP,
        }
        curves = _curves_within(results, runs, 0, np.arange(0), MOST_CHOSEN_BYTES)
    else:
        described, series = series_data(results, runs, int(SERIES_SHARE * room))
        views, view_arrays = views_data(results, int(VIEWS_SHARE * room))
        described, arrays = described | views, series | view_arrays
        groups = np.arange(results.areas - results.smoothed.sizes["prefecture"])
        curves = _curves_within(results, runs, MOST_PREFECTURES, groups, room - size_of(arrays))
    return described | curves | {"arrays": arrays | curves["arrays"]}
