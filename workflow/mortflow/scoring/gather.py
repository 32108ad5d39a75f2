"""From the scores of single cells to the study's metrics."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.cubes import OF_ONE_MODEL, open_raw, provenance
from mortflow.core.files import PathLike
from mortflow.core.progress import progress
from mortflow.core.tables import MARKS

RUN = ["model", "forecaster"]
CHOICE_COLUMNS = ["sex", "origin", "prefecture", "factors", "factor", "specification", "fallback"]
_CELL = (*RUN, "sex", "origin", "horizon")


def read_scores(paths: Sequence[PathLike]) -> xr.Dataset:
    """Every cell's scores over model × forecaster × sex × origin × horizon. Cells that do not exist are NaN."""
    files: list[tuple[list[Array], dict[str, Array]]] = []
    for path in progress(paths, "files"):
        with open_raw(path) as cube:
            if not files:
                labels = {name: cube[name][:] for name in cube.dimensions if name != "cell"}
                attrs = {key: value for key, value in provenance(cube.__dict__).items() if key not in OF_ONE_MODEL}
                widths = {"age_width": ("age", cube["age_width"][:])} if "age_width" in cube.variables else {}
                inner = {
                    name: [dim for dim in variable.dimensions if dim != "cell"]
                    for name, variable in cube.variables.items()
                    if name not in {"forecast", "lower", "upper", "age_width", *_CELL, *labels}
                }
            place = [np.atleast_1d(cube[d][...] if d in cube.variables else cube.getncattr(d)) for d in _CELL]
            files.append((place, {name: cube[name][...] for name in inner}))
    outer = {dim: pd.Index(np.concatenate([place[i] for place, _ in files])).unique() for i, dim in enumerate(_CELL)}
    sizes = {dim: len(values) for dim, values in (outer | labels).items()}
    scores = {name: np.full([sizes[dim] for dim in (*outer, *dims)], np.nan) for name, dims in inner.items()}
    for place, values in files:
        at = tuple(index.get_indexer(found) for index, found in zip(outer.values(), place, strict=True))
        for name in inner:
            scores[name][at] = values[name]
    coords = {dim: np.array(index.tolist()) for dim, index in outer.items()} | labels | widths
    gathered = xr.Dataset({name: ((*outer, *inner[name]), v) for name, v in scores.items()}, coords, attrs)
    return gathered.sortby(["origin", "horizon"])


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
    marks = [key for key in MARKS if any(key in cube.attrs for cube in cubes)]
    own = [{key: cube.attrs.get(key) for key in marks} for cube in cubes]
    return stack_runs(runs, [table.assign(**values) for table, values in zip(tables, own, strict=True)])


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
