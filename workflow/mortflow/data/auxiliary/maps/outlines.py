"""A map's regions as SVG paths."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import DataWarning, listing
from mortflow.data.auxiliary.maps.matching import match_map
from mortflow.data.regions import NO_MERGES, Merges

SIZE = 1000  # the longer side of the drawing
MOST_POINTS, POINTS_EACH = 200_000, 25  # in all, or for each of very many regions


def _flattened(points: Array, in_degrees: bool) -> Array:
    """Points on the page, with y downward. Degrees of longitude shrink with the latitude, and metres do not."""
    x, y = points.T
    if in_degrees:
        x = x % 360 if np.ptp(x % 360) < np.ptp(x) - 1 else x  # across the date line
        x = (x - np.median(x)) * np.cos(np.radians(y))
    flat = np.c_[x - x.min(), y.max() - y]
    return flat * SIZE / max(flat.max(), 1e-12)


def _path(ring: Array, step: float) -> str:
    points = np.rint(ring / step).astype(int)
    moves = np.diff(points, axis=0)
    moves = moves[moves.any(axis=1)]
    if len(moves) < 3:
        moves = np.array([[1, 0], [0, 1], [-1, 0]])  # so that an islet still shows
    return f"M{points[0, 0]} {points[0, 1]}l{' '.join(map(str, moves.ravel().tolist()))}z"


def read_outlines(
    path: Path, regions: Sequence[str], map_key: str | None = None, *, merges: Merges = NO_MERGES
) -> dict[str, Any]:
    """`paths` by region, those of `others`, the drawing's `size`, and the names that found no partner."""
    match = match_map(Path(path), regions, map_key, merges, "report.map")
    rings = [[ring for polygon in feature for ring in polygon] for feature in match.layer.polygons]
    points = _flattened(np.concatenate([ring for feature in rings for ring in feature]), match.layer.in_degrees)
    step, most = 0.25, max(MOST_POINTS, POINTS_EACH * len(regions))
    while np.diff(np.rint(points / step), axis=0).any(axis=1).sum() > most and step < 8:
        step *= 2
    pieces = iter(np.split(points, np.cumsum([len(ring) for feature in rings for ring in feature])))
    paths, others = [""] * len(regions), []
    for feature, region, name in zip(rings, match.regions, match.labels, strict=True):
        drawn = "".join(_path(next(pieces), step) for _ in feature)
        if region is None:
            others.append((name, drawn))
        else:
            paths[region] += drawn
    lacking, spare = [name for name, drawn in zip(regions, paths, strict=True) if not drawn], [n for n, _ in others]
    if lacking or spare:
        parts = [
            f"no {what} for {listing(names, 12)}" for what, names in (("outline", lacking), ("data", spare)) if names
        ]
        message = f"The map, matched by its property '{match.key}', has {', and '.join(parts)}."
        warnings.warn(message, DataWarning, stacklevel=2)
    size = (np.ceil(points.max(axis=0) / step) + 1).tolist()
    return {"paths": paths, "others": "".join(d for _, d in others), "size": size, "lacking": lacking, "spare": spare}
