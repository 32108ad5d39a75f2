"""The arrays behind the report's charts, as many and as precise as the page has room for."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import open_raw
from mortflow.presentation.packing import Packed, pack, size_of
from mortflow.presentation.results import Results, Run
from mortflow.presentation.series import series_data
from mortflow.presentation.views import views_data

MOST_PREFECTURES = 400
# The shares of the room that the indicators, and the excess deaths and gaps, may take before the curves by age.
SERIES_SHARE, VIEWS_SHARE = 0.5, 0.15
# The step in the log of a rate, by how many rates the page holds.
RATE_STEPS = {4e6: 1e-4, 12e6: 1e-3, 25e6: 4e-3, np.inf: 1e-2}
EFFECTS = ("grand_effect", "prefecture_effect", "sex_effect", "interaction")


def _explored(results: Results, most: int) -> Array:
    """The positions of the regions whose curves the page holds: all, or the chosen ones and a spread of the rest."""
    names = results.smoothed.indexes["prefecture"]
    spread = np.linspace(0, len(names) - 1, min(len(names), most)).round().astype(int)
    return np.union1d(spread, names.get_indexer(results.shown))


def _forecasts(results: Results, run: Run, rows: Array) -> dict[int, Array]:
    """By origin: (forecast, then each level's lower and upper) × prefecture × sex × horizon × age."""
    method, windows, count = results.best_method(run), results.windows, len(results.study.intervals.levels)
    outlook = results.cube("forecasts", run)[["forecast", "lower", "upper"]].sel({"method": method})
    lower, upper = (outlook[side].transpose("level", *DIMS).values[:, rows] for side in ("lower", "upper"))
    last = [outlook.forecast.transpose(*DIMS).values[rows], *chain(*zip(lower, upper, strict=True))]
    found = {windows.last_year: np.array(last, dtype=np.float32)}
    for origin in windows.test_origins:
        shape = (1 + 2 * count, len(rows), len(results.sexes), min(windows.horizon, windows.last_year - origin))
        found[origin] = np.empty((*shape, len(results.ages)), dtype=np.float32)
    position, each = (
        results.study.intervals.methods.index(method),
        len(results.files["cells"]) // len(results.study.runs),
    )
    for path in results.files["cells"][each * results.study.runs.index(run) :][:each]:
        with open_raw(path) as file:
            origins, horizons = (np.atleast_1d(file[name][...]) for name in ("origin", "horizon"))
            for cell, (origin, horizon) in enumerate(zip(origins, horizons, strict=True)):
                block = (cell,) * ("cell" in file.dimensions)
                target = found[origin][:, :, results.sexes.index(file.sex), horizon - 1]
                target[0] = file["forecast"][(*block, ...)][rows]
                target[1::2], target[2::2] = (file[side][(*block, position)][:, rows] for side in ("lower", "upper"))
    return found


def _past(results: Results, rows: Array, step: float) -> Packed:
    data = results.smoothed[["observed_rate", "log_rate"]].transpose(*DIMS)
    effects = results.cube("effects")[list(EFFECTS)].isel(origin=-1).load().isel(prefecture=rows)
    curves = {"observed": data.observed_rate.values[rows], "smoothed": np.exp(data.log_rate.values[rows])}
    if (totals := results.totals(results.featured)) is not None:
        curves["total-observed"] = totals.rate.reindex(year=data.year.values).values
    return {
        name: pack(values, step) for name, values in (curves | {n: np.exp(effects[n].values) for n in EFFECTS}).items()
    }


def _ahead(results: Results, run: Run, rank: int, rows: Array, step: float) -> Iterator[Packed]:
    """A run's forecasts from every origin, then their bands, widest first, as ratios to the forecast."""
    levels, last = results.study.intervals.levels, results.windows.last_year
    found = {f"forecast{{}}/{rank}/{origin}": values for origin, values in _forecasts(results, run, rows).items()}
    if (totals := results.totals(run)) is not None:
        own = totals.drop_dims("prefecture").sel(year=slice(last + 1, None)).load()
        sides = [f"rate_underlying_{side}" for side in ("lower", "upper") if "level" in own.dims]
        bounds = [own[side].sel(level=level).values for level in levels for side in sides]
        found[f"total-forecast{{}}/{rank}/{last}"] = np.array([own.rate.values, *bounds])
    yield {name.format(""): pack(values[0], step) for name, values in found.items()}
    for i in np.argsort(levels)[::-1]:
        yield {
            f"{name.format(side)}/{levels[i]}": pack(values[2 * i + j] / values[0], step)
            for name, values in found.items()
            for j, side in enumerate(("-lower", "-upper"), start=1)
            if len(values) > 1
        }


def explorer_data(results: Results, runs: list[Run], room: int) -> dict[str, Any]:
    """The arrays within `room` bytes. The first run comes first, whole; then the others, and their bands last."""
    described, series = series_data(results, runs, int(SERIES_SHARE * room))
    views, view_arrays = views_data(results, int(VIEWS_SHARE * room))
    most, windows = MOST_PREFECTURES, results.windows
    curves = 2 * results.smoothed.sizes["year"] + (len(windows.cells()) + results.horizon) * (2 + len(runs) * 3)
    while True:
        rows = _explored(results, most)
        count = len(rows) * len(results.sexes) * len(results.ages) * curves
        step = next(step for limit, step in RATE_STEPS.items() if count <= limit)
        parts = [_ahead(results, run, rank, rows, step) for rank, run in enumerate(runs)]
        arrays = series | view_arrays | _past(results, rows, step) | next(parts[0])
        if size_of(arrays) <= room or most < 10:
            break
        most = len(rows) // 2
    for more in chain(parts[0], chain.from_iterable(zip(*parts[1:], strict=True))):
        if size_of(arrays) + size_of(more) > room:
            break
        arrays |= more
    return described | views | {"rows": rows.tolist(), "step": step, "arrays": arrays}
