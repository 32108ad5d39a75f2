"""From the scores of single cells to the study's metrics."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.cubes import open_raw, provenance
from mortflow.files import PathLike
from mortflow.job import progress
from mortflow.windows import Windows

RUN = ["model", "forecaster"]
_NOT_SCORES = {"forecast", "lower", "upper", "origin", "horizon"}


def read_scores(files: Mapping[tuple[str, str, str], Sequence[PathLike]], windows: Windows) -> xr.Dataset:
    """Every cell's scores, from files keyed by (model, forecaster, sex). Cells that do not exist are NaN."""
    models, forecasters, sexes = (list(dict.fromkeys(key[i] for key in files)) for i in range(3))
    outer = {
        "model": models,
        "forecaster": forecasters,
        "sex": sexes,
        "origin": list(windows.test_origins),
        "horizon": list(range(1, windows.horizon + 1)),
    }
    shape = tuple(map(len, outer.values()))
    with open_raw(next(iter(files.values()))[0]) as first:
        labels = {name: first[name][:] for name in first.dimensions if name != "cell"}
        attrs = provenance(first.__dict__)
        inner = {
            name: [dim for dim in variable.dimensions if dim != "cell"]
            for name, variable in first.variables.items()
            if name not in _NOT_SCORES | labels.keys()
        }
    scores = {name: np.full((*shape, *(len(labels[d]) for d in dims)), np.nan) for name, dims in inner.items()}
    for key, path in progress([(key, path) for key, paths in files.items() for path in paths], "files"):
        with open_raw(path) as cube:
            run = (models.index(key[0]), forecasters.index(key[1]), sexes.index(key[2]))
            at = (*run, cube["origin"][...] - windows.test_origins[0], cube["horizon"][...] - 1)
            for name, values in scores.items():
                values[at] = cube[name][...]
    return xr.Dataset({name: ((*outer, *inner[name]), v) for name, v in scores.items()}, outer | labels, attrs)


def _pooled(values: xr.DataArray, counts: xr.DataArray) -> xr.DataArray:
    total = counts.sum("origin")
    return (values * counts).sum("origin") / total.where(total > 0)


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
    return scores[counts].sum("origin", min_count=1).assign(metrics).drop_attrs().assign_attrs(scores.attrs)


def _table(metrics: xr.Dataset, means: list[str], counts: list[str], index: list[str]) -> pd.DataFrame:
    totals = metrics[counts].sum("prefecture", min_count=1)
    table = metrics[means].mean("prefecture").merge(totals).to_dataframe([*RUN, "sex", *index])
    return table.dropna(subset=counts).astype(dict.fromkeys(counts, int)).reset_index()


def point_table(metrics: xr.Dataset) -> pd.DataFrame:
    """Point metrics, averaged over prefectures."""
    return _table(metrics, ["rmsfe", "rmsfe_by_year", "mafe"], ["cells_scored", "cells_missing"], ["horizon"])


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
    columns = ["sex", "origin", "prefecture", "factors", "factor", "specification"]
    table = pd.concat(tables).reindex(columns=columns)
    return table.assign(fallback=table.specification.str.contains("fallback"))
