"""A GeoJSON file's regions as SVG paths, matched to the study's by name."""

import json
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import DataWarning, InputError
from mortflow.data.formats.grid import as_text
from mortflow.data.japan import prefecture_number
from mortflow.data.layouts.vocabulary import fold, plain, without
from mortflow.data.quality import listing

SIZE = 1000  # the longer side of the drawing
MOST_POINTS = 200_000


def _loose(name: str) -> str:
    """Such as 'stockholm' for 'Stockholms län', and '1001' for '01001'."""
    return str(prefecture_number(name) or "") or re.sub(r"^0+|s$| ", "", without(plain(name), "prefecture"))


def _match(regions: Sequence[str], labels: Sequence[str]) -> list[int | None]:
    """Each feature's region, by the strictest likeness that leaves no doubt."""
    found: list[int | None] = [None] * len(labels)
    keys: tuple[Callable[[str], str], ...] = (fold, plain, _loose)
    for key in keys:
        free: dict[str, list[int]] = {}
        for region in set(range(len(regions))) - set(found):
            free.setdefault(key(regions[region]), []).append(region)
        for i, label in enumerate(labels):
            if found[i] is None and key(label) and len(own := free.get(key(label), [])) == 1:
                found[i] = own[0]
    return found


def _rings(geometry: dict[str, Any] | None) -> Iterator[Array]:
    kind = geometry and geometry["type"]
    if geometry and kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _rings(part)
    elif geometry and kind in ("Polygon", "MultiPolygon"):
        polygons = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
        yield from (np.array([point[:2] for point in ring], float) for rings in polygons for ring in rings if ring)


def _flattened(points: Array) -> Array:
    """Points on the page, with y downward. Degrees of longitude shrink with the latitude, and metres do not."""
    x, y = points.T
    if np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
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


def read_outlines(path: Path, regions: Sequence[str]) -> dict[str, Any]:
    """`paths` by region, those of `others`, the drawing's `size`, and the names that found no partner."""
    try:
        features = json.loads(path.read_bytes())["features"]
        rings = [list(_rings(feature.get("geometry"))) for feature in features]
        about = [{"id": feature.get("id")} | (feature.get("properties") or {}) for feature in features]
        points = _flattened(np.concatenate([ring for own in rings for ring in own]))
        if not np.isfinite(points).all():
            raise ValueError("a coordinate is not a number")
    except (OSError, ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise InputError(
            f"report.map: {path} is not a GeoJSON collection of polygons ({type(error).__name__}: {error}). "
            "Export it as GeoJSON in UTF-8, also from a shapefile or TopoJSON."
        ) from None
    labels = {key: [as_text(own.get(key)) for own in about] for key in dict.fromkeys(k for own in about for k in own)}
    matches = {key: _match(regions, texts) for key, texts in labels.items()}
    best = max(matches, key=lambda key: len(set(matches[key]) - {None}))
    if not set(matches[best]) - {None}:
        held = listing(f"{key} ({texts[0]})" for key, texts in labels.items() if texts[0])
        raise InputError(f"report.map: no property of {path} holds names such as {regions[0]}. It has: {held}.")
    step = 0.25
    while np.diff(np.rint(points / step), axis=0).any(axis=1).sum() > MOST_POINTS and step < 8:
        step *= 2
    pieces = iter(np.split(points, np.cumsum([len(ring) for own in rings for ring in own])))
    paths, others = [""] * len(regions), []
    for own, region, name in zip(rings, matches[best], labels[best], strict=True):
        drawn = "".join(_path(next(pieces), step) for _ in own)
        if region is None:
            others.append((name, drawn))
        else:
            paths[region] += drawn
    lacking, spare = [name for name, drawn in zip(regions, paths, strict=True) if not drawn], [n for n, _ in others]
    if lacking or spare:
        parts = [
            f"no {what} for {listing(names, 12)}" for what, names in (("outline", lacking), ("data", spare)) if names
        ]
        message = f"The map, matched by its property '{best}', has {', and '.join(parts)}."
        warnings.warn(message, DataWarning, stacklevel=2)
    size = (np.ceil(points.max(axis=0) / step) + 1).tolist()
    return {"paths": paths, "others": "".join(d for _, d in others), "size": size, "lacking": lacking, "spare": spare}
