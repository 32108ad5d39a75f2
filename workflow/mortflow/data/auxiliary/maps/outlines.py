"""A map's regions on the page, and as SVG paths."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import DataWarning, listing
from mortflow.core.files import PathLike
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


@dataclass(frozen=True)
class FlatMap:
    """A map on the page, whose longer side is `SIZE`."""

    polygons: list[list[list[Array]]]  # as in a `Layer`
    regions: list[int | None]  # each feature's place among them
    lacking: list[str]  # the regions without an outline
    spare: list[str]  # the features without a region

    @property
    def points(self) -> Array:
        """Those of all rings."""
        return np.concatenate([ring for feature in self.polygons for polygon in feature for ring in polygon])


def flat_map(path: PathLike, regions: Sequence[str], map_key: str | None, merges: Merges, key: str) -> FlatMap:
    """Read a map, match it to the regions and warn of what finds no partner. `key` is the map's setting."""
    match = match_map(Path(path), regions, map_key, merges, key)
    rings = [ring for feature in match.layer.polygons for polygon in feature for ring in polygon]
    points = _flattened(np.concatenate(rings), match.layer.in_degrees)
    pieces = iter(np.split(points, np.cumsum([len(ring) for ring in rings])))
    polygons = [[[next(pieces) for _ in polygon] for polygon in feature] for feature in match.layer.polygons]
    drawn = {region for region, feature in zip(match.regions, polygons, strict=True) if any(feature)}
    lacking = [name for region, name in enumerate(regions) if region not in drawn]
    spare = [name for region, name in zip(match.regions, match.labels, strict=True) if region is None]
    if lacking or spare:
        parts = [
            f"no {what} for {listing(names, 12)}" for what, names in (("outline", lacking), ("data", spare)) if names
        ]
        message = f"The map, matched by its property '{match.key}', has {', and '.join(parts)}."
        warnings.warn(message, DataWarning, stacklevel=3)
    return FlatMap(polygons, match.regions, lacking, spare)


def read_outlines(
    path: Path, regions: Sequence[str], map_key: str | None = None, *, merges: Merges = NO_MERGES
) -> dict[str, Any]:
    """SVG `paths` by region, those of `others`, the drawing's `size`, and the names that found no partner."""
    flat = flat_map(path, regions, map_key, merges, "report.map")
    points, step, most = flat.points, 0.25, max(MOST_POINTS, POINTS_EACH * len(regions))
    while np.diff(np.rint(points / step), axis=0).any(axis=1).sum() > most and step < 8:
        step *= 2
    paths, others = [""] * len(regions), ""
    for feature, region in zip(flat.polygons, flat.regions, strict=True):
        drawn = "".join(_path(ring, step) for polygon in feature for ring in polygon)
        if region is None:
            others += drawn
        else:
            paths[region] += drawn
    size = (np.ceil(points.max(axis=0) / step) + 1).tolist()
    return {"paths": paths, "others": others, "size": size, "lacking": flat.lacking, "spare": flat.spare}
