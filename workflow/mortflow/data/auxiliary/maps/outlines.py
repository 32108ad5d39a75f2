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
from mortflow.data.auxiliary.maps.features import Layer
from mortflow.data.auxiliary.maps.insets import box_of, fitted, frames_beside, parts_of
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
    return np.c_[x, -y]


def _on_the_page(layer: Layer) -> tuple[list[list[list[Array]]], Array]:
    """A layer's polygons with any far-off ones in insets, and the boxes of those."""
    polygons = [polygon for feature in layer.polygons for polygon in feature]
    points = np.concatenate([ring for polygon in polygons for ring in polygon])
    sizes = [sum(map(len, polygon)) for polygon in polygons]
    flat, starts = _flattened(points, layer.in_degrees), np.cumsum([0, *sizes[:-1]])
    boxes = np.c_[np.minimum.reduceat(flat, starts), np.maximum.reduceat(flat, starts)]
    features = np.repeat(np.arange(len(layer.polygons)), list(map(len, layer.polygons)))
    owner = np.repeat(np.arange(len(polygons)), sizes)
    main, *far = (np.isin(owner, part) for part in parts_of(boxes, features))
    flat[main] = _flattened(points[main], layer.in_degrees)
    frames = np.reshape(frames_beside(box_of(flat[main]), len(far)), (-1, 2, 2))
    for part, frame in zip(far, frames, strict=True):
        flat[part] = fitted(_flattened(points[part], layer.in_degrees), frame.ravel())
    whole = box_of(np.r_[flat, frames.reshape(-1, 2)])
    scale = SIZE / max((whole[2:] - whole[:2]).max(), 1e-12)
    ends = np.cumsum([len(ring) for polygon in polygons for ring in polygon])
    rings = iter(np.split((flat - whole[:2]) * scale, ends))
    placed = [[[next(rings) for _ in polygon] for polygon in feature] for feature in layer.polygons]
    return placed, ((frames - whole[:2]) * scale).reshape(-1, 4)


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
    insets: Array  # their boxes

    @property
    def points(self) -> Array:
        """Those of all rings, and the insets' corners."""
        rings = [ring for feature in self.polygons for polygon in feature for ring in polygon]
        return np.concatenate([*rings, self.insets.reshape(-1, 2)])


def flat_map(path: PathLike, regions: Sequence[str], map_key: str | None, merges: Merges, key: str) -> FlatMap:
    """Read a map, match it to the regions and warn of what finds no partner. `key` is the map's setting."""
    match = match_map(Path(path), regions, map_key, merges, key)
    polygons, insets = _on_the_page(match.layer)
    drawn = {region for region, feature in zip(match.regions, polygons, strict=True) if any(feature)}
    lacking = [name for region, name in enumerate(regions) if region not in drawn]
    spare = [name for region, name in zip(match.regions, match.labels, strict=True) if region is None]
    if lacking or spare:
        parts = [
            f"no {what} for {listing(names, 12)}" for what, names in (("outline", lacking), ("data", spare)) if names
        ]
        message = f"The map, matched by its property '{match.key}', has {', and '.join(parts)}."
        warnings.warn(message, DataWarning, stacklevel=3)
    return FlatMap(polygons, match.regions, lacking, spare, insets)


def read_outlines(
    path: Path, regions: Sequence[str], map_key: str | None = None, *, merges: Merges = NO_MERGES
) -> dict[str, Any]:
    """SVG `paths` by region, those of `others`, the drawing's `size` and `insets`, and the names without a partner."""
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
    drawing = {"paths": paths, "others": others, "size": size, "insets": np.rint(flat.insets / step).tolist()}
    return drawing | {"lacking": flat.lacking, "spare": flat.spare}
