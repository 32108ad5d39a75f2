"""The curves behind the report's explorer, as many as the page has room for."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import open_raw
from mortflow.presentation.packing import pack
from mortflow.presentation.results import Results, Run

MOST_PREFECTURES = 100
RATE_STEP, LIFE_STEP = 1e-4, 2e-6


def explored(results: Results) -> list[str]:
    """The regions whose curves the page holds: all, or the chosen ones and an even spread of the rest."""
    names = results.smoothed.prefecture.values.tolist()
    spread = np.linspace(0, len(names) - 1, min(len(names), MOST_PREFECTURES)).round().astype(int)
    kept = {names[i] for i in spread} | set(results.shown)
    return [name for name in names if name in kept]


def _forecasts(results: Results, run: Run, names: list[str]) -> xr.Dataset:
    """A run's forecast from the first test origin, then from the last year, with its best method's bounds."""
    method = results.best_method(run)
    outlook = results.cube("forecasts", run)[["forecast", "lower", "upper"]].sel(
        {"method": method, "prefecture": names}
    )
    origin = results.windows.test_origins[0]
    cube = outlook.reindex(year=np.arange(origin + 1, int(outlook.year[-1]) + 1)).load()
    rows = results.smoothed.indexes["prefecture"].get_indexer(names)
    position = results.study.intervals.methods.index(method)
    for path in results.files["cells"]:
        with open_raw(path) as file:
            if (file.model, file.forecaster) != run:
                continue
            horizons = np.atleast_1d(file["horizon"][...])
            for cell in np.flatnonzero(np.atleast_1d(file["origin"][...]) == origin):
                block, at = (
                    (cell,) * ("cell" in file.dimensions),
                    {"sex": file.sex, "year": origin + horizons[cell]},
                )
                cube.forecast.loc[at] = file["forecast"][(*block, ...)][rows]
                for bound in ("lower", "upper"):
                    cube[bound].loc[at] = file[bound][(*block, position)][:, rows]
    return cube


def _arrays(results: Results, names: list[str]) -> Iterator[tuple[tuple[int, int], dict[str, Any]]]:
    """Packed arrays by name, each set with its (priority, rank of its run)."""
    for rank, run in enumerate(results.ranking.index):
        cube, life = (
            _forecasts(results, run, names),
            results.life_outlook(run).isel(age=0).sel(prefecture=names),
        )
        life = life.transpose(..., "prefecture", "sex", "year")
        points = {
            "forecast": pack(cube.forecast.values, RATE_STEP),
            "life": pack(life.forecast.values, LIFE_STEP),
        }
        yield (0, rank), {f"{name}/{rank}": packed for name, packed in points.items()}
        for priority, level in enumerate(sorted(results.study.intervals.levels, reverse=True), start=1):
            yield (
                (priority, rank),
                {
                    f"{name}-{bound}/{rank}/{level}": pack(source[bound].sel(level=level).values, step)
                    for name, source, step in (("forecast", cube, RATE_STEP), ("life", life, LIFE_STEP))
                    for bound in ("lower", "upper")
                },
            )


def _size(arrays: dict[str, Any]) -> int:
    return sum(len(packed["bytes"]) + 200 for packed in arrays.values())


def explorer_data(results: Results, room: int) -> dict[str, Any]:
    """The explorer's arrays within `room` bytes. The best runs and the widest bands go in first."""
    names = explored(results)
    data = results.smoothed.sel(prefecture=names).transpose(*DIMS)
    effects = results.cube("effects").isel(origin=-1).sel(prefecture=names)
    life = results.cube("life_table").life_expectancy.sel(
        prefecture=names, age=results.life_outlook(results.best).age[0]
    )
    curves: dict[str, Array] = {
        "observed": data.observed_rate.values,
        "smoothed": np.exp(data.log_rate.values),
    }
    curves |= {
        name: np.exp(effects[name].values)
        for name in ("grand_effect", "prefecture_effect", "sex_effect", "interaction")
    }
    arrays = {name: pack(values, RATE_STEP) for name, values in curves.items()} | {"life": pack(life.values, LIFE_STEP)}
    for _, more in sorted(_arrays(results, names), key=lambda item: item[0]):
        if _size(arrays) + _size(more) > room:
            break
        arrays |= more
    return {"prefectures": names, "arrays": arrays}
