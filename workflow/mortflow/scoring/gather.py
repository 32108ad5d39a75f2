"""From the scores of single cells to the study's metrics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.cubes import OF_ONE_MODEL, open_raw, provenance
from mortflow.core.files import PathLike
from mortflow.core.progress import progress
from mortflow.core.tables import MARKS, row_marks
from mortflow.scoring.metrics import Variables

RUN = ["model", "forecaster"]
CHOICE_COLUMNS = ["sex", "origin", "prefecture", "factors", "factor", "specification", "fallback"]
CURVES = ("forecast", "lower", "upper")  # what a cell holds besides its scores
_CELL = (*RUN, "sex", "origin", "horizon")


@dataclass(frozen=True)
class Scored:
    """The scores of one cell of the backtest, or of a block of cells along their first axis."""

    place: Sequence[Any]  # model, forecaster, sex, origin and horizon; a block has an array of each of the last two
    scores: Variables  # with the dimensions of one cell


def stack_scores(parts: Sequence[Scored], coords: Mapping[str, Any], attrs: Mapping[str, Any]) -> xr.Dataset:
    """Every cell's scores over model × forecaster × sex × origin × horizon. Cells that do not exist are NaN."""
    places = [[np.atleast_1d(labels) for labels in part.place] for part in parts]
    outer = {dim: pd.Index(np.concatenate([place[i] for place in places])).unique() for i, dim in enumerate(_CELL)}
    cube = xr.Dataset(
        coords={dim: np.array(index.tolist()) for dim, index in outer.items()} | dict(coords), attrs=attrs
    )
    dims = {name: (*_CELL, *inner) for name, (inner, _) in parts[0].scores.items()}
    stacked = {name: np.full([cube.sizes[dim] for dim in its_dims], np.nan) for name, its_dims in dims.items()}
    for place, part in zip(places, parts, strict=True):
        at = tuple(index.get_indexer(labels) for index, labels in zip(outer.values(), place, strict=True))
        for name, (_, values) in part.scores.items():
            stacked[name][at] = values
    return cube.assign({name: (dims[name], values) for name, values in stacked.items()}).sortby(["origin", "horizon"])


def read_scores(paths: Sequence[PathLike]) -> xr.Dataset:
    """`stack_scores` of the backtest's files."""
    with open_raw(paths[0]) as cube:
        coords = {name: cube[name][:] for name in cube.dimensions if name != "cell"}
        if "age_width" in cube.variables:
            coords["age_width"] = ("age", cube["age_width"][:])
        attrs = {key: value for key, value in provenance(cube.__dict__).items() if key not in OF_ONE_MODEL}
        dims = {
            name: tuple(dim for dim in variable.dimensions if dim != "cell")
            for name, variable in cube.variables.items()
            if name not in {*CURVES, *_CELL, *coords}
        }
    parts = []
    for path in progress(paths, "files"):
        with open_raw(path) as cube:
            place = [cube[dim][...] if dim in cube.variables else cube.getncattr(dim) for dim in _CELL]
            parts.append(Scored(place, {name: (its_dims, cube[name][...]) for name, its_dims in dims.items()}))
    return stack_scores(parts, coords, attrs)


def stack_runs(
    runs: Sequence[Sequence[str]], tables: Sequence[pd.DataFrame], columns: Sequence[str] = ()
) -> pd.DataFrame:
    """One table from one for each (model, forecaster). With no runs it has only a header, of `columns`."""
    if not runs:
        return pd.DataFrame(columns=[*RUN, *columns])
    return pd.concat(tables, keys=[tuple(run) for run in runs], names=RUN).reset_index(RUN)


def marked_runs(
    runs: Sequence[Sequence[str]], tables: Sequence[pd.DataFrame], cubes: Sequence[xr.Dataset]
) -> pd.DataFrame:
    """`stack_runs`, with each run's own source, protocol and cautions in its rows."""
    absent = dict.fromkeys(key for key in MARKS if any(key in cube.attrs for cube in cubes))
    marked = [table.assign(**absent | row_marks(cube.attrs)) for table, cube in zip(tables, cubes, strict=True)]
    return stack_runs(runs, marked)


def _pooled(values: xr.DataArray, counts: xr.DataArray, over: str = "origin") -> xr.DataArray:
    total = counts.sum(over)
    return (values * counts).sum(over) / total.where(total > 0)


def by_prefecture(scores: xr.Dataset) -> xr.Dataset:
    """The metrics over the test years, before they are averaged over prefectures."""
    ecp = _pooled(scores.ecp, scores.intervals_scored)
    counts = [name for name in scores.data_vars if str(name).startswith(("cells_", "intervals_"))]
    metrics = {
        "rmsfe": _pooled(scores.rmsfe**2, scores.cells_scored) ** 0.5,
        "rmsfe_by_year": scores.rmsfe.mean("origin"),
        "mafe": _pooled(scores.mafe, scores.cells_scored),
        "ecp": ecp,
        "cpd": abs(ecp - scores.level),
        "interval_score": _pooled(scores.interval_score, scores.intervals_scored),
        "ecp_by_age": _pooled(scores.ecp_by_age, scores.intervals_scored_by_age),
    }
    if "deviance" in scores:
        metrics["deviance"] = _pooled(scores.deviance, scores.cells_scored)
    return scores[counts].sum("origin", min_count=1).assign(metrics).drop_attrs().assign_attrs(scores.attrs)


def _table(metrics: xr.Dataset, means: list[str], counts: list[str], index: list[str]) -> pd.DataFrame:
    totals = metrics[counts].sum("prefecture", min_count=1)
    table = metrics[means].mean("prefecture").merge(totals).to_dataframe([*RUN, "sex", *index])
    return table.dropna(subset=counts).astype(dict.fromkeys(counts, int)).reset_index()


def point_table(metrics: xr.Dataset) -> pd.DataFrame:
    """Point metrics, averaged over prefectures."""
    return _table(metrics, ["rmsfe", "rmsfe_by_year", "mafe"], ["cells_scored", "cells_missing"], ["horizon"])


def count_table(metrics: xr.Dataset) -> pd.DataFrame:
    """The mean deviance of a cell."""
    deviance = _pooled(metrics.deviance, metrics.cells_scored, "prefecture")
    return deviance.to_dataframe("deviance", [*RUN, "sex", "horizon"]).dropna().reset_index()


def interval_table(metrics: xr.Dataset) -> pd.DataFrame:
    """Interval metrics, averaged over prefectures."""
    return _table(metrics, ["ecp", "cpd", "interval_score"], ["intervals_scored"], ["method", "level", "horizon"])


def model_choices(forecasts: xr.Dataset) -> pd.DataFrame:
    """One row for each series in each window: how many its model kept, and what was fitted to it."""
    tables = []
    for kind, dim in (("factor", "factor_number"), ("score", "component")):
        if f"{kind}_choice" in forecasts:
            choice = forecasts[f"{kind}_choice"]
            count = (choice != "").sum(dim)
            # A window without factors keeps one row, so that its count of 0 is on record.
            table = xr.Dataset({"factors": count, "specification": choice}).to_dataframe(choice.dims).reset_index()
            table = table[(table.specification != "") | (table[dim] == 1)]
            tables.append(table.rename(columns={dim: "factor"}))
    table = pd.concat(tables).reindex(columns=CHOICE_COLUMNS)
    return table.assign(fallback=table.specification.str.contains("fallback"))
