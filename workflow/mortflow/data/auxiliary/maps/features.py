"""From GeoJSON, TopoJSON or a shapefile to polygons with their properties. The format is told by the content."""

import codecs
import json
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, cause_of
from mortflow.data import limits
from mortflow.data.formats.grid import as_text

_SHAPEFILE, _ZIP = b"\0\0\x27\x0a", b"PK\x03\x04"
_PARTS = ("shp", "shx", "dbf", "cpg", "prj")
_DAMAGE = (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, RuntimeError)
_JSON_MAP = re.compile(rb'"type"\s*:\s*"(Feature|FeatureCollection|Topology)"')
_DRIVER_BYTE = 29
_LANGUAGE_DRIVERS = {  # dBASE's numbers for each code page
    437: "01 09 0b 0d 0f 11 15 18 19 1b",
    737: "6a",
    850: "02 0a 0e 10 12 14 16 1a 1d 25 37",
    852: "1f 22 23 40 64 87",
    857: "6b 88",
    860: "24",
    861: "67",
    863: "1c 6c",
    865: "08 17 66",
    866: "26 65",
    874: "50 7c",
    932: "13 7b",
    936: "4d 7a",
    949: "4e 79",
    950: "4f 78",
    1250: "c8",
    1251: "c9",
    1253: "cb",
    1254: "ca",
    1255: "7d",
    1256: "7e",
    1257: "cc",
}
_GEOGRAPHIC = re.compile(r"CRS:?84|\b4\d{3}$|\b(6668|7844)$|^GEOG", re.IGNORECASE)


@dataclass(frozen=True)
class Layer:
    """A set of features: the polygons of each, and its properties as text."""

    polygons: list[list[list[Array]]]  # feature, polygon, ring (the outer one first), and then point × (x, y)
    properties: dict[str, list[str]]
    in_degrees: bool


def _polygons(geometry: dict[str, Any] | None) -> Iterator[list[Array]]:
    if not geometry:
        return
    if geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part)
    elif geometry["type"] in ("Polygon", "MultiPolygon"):
        polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
        for polygon in polygons:
            if rings := [np.array([point[:2] for point in ring], float) for ring in polygon if len(ring)]:
                yield rings


def _layers(features: list[dict[str, Any]], system: str) -> Iterator[Layer]:
    """The layer of some GeoJSON features, unless none is an area. `system` names their coordinates, if known."""
    polygons = [list(_polygons(feature.get("geometry"))) for feature in features]
    if not any(polygons):
        return
    points = np.concatenate([ring for feature in polygons for polygon in feature for ring in polygon])
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    about = [{"id": feature.get("id")} | (feature.get("properties") or {}) for feature in features]
    keys = dict.fromkeys(key for properties in about for key in properties)
    properties = {key: [as_text(properties.get(key)) for properties in about] for key in keys}
    could_be_degrees = bool((np.abs(points).max(axis=0) <= (360.001, 90.001)).all())
    yield Layer(polygons, properties, could_be_degrees and (not system or bool(_GEOGRAPHIC.search(system))))


def _topology_features(topology: dict[str, Any]) -> Iterator[list[dict[str, Any]]]:
    """The features of each object of a TopoJSON file."""
    from topojson.utils import geometry

    arcs = [np.array(arc, float)[:, :2] for arc in topology["arcs"]]
    if transform := topology.get("transform"):
        arcs = [arc.cumsum(axis=0) * transform["scale"] + transform["translate"] for arc in arcs]
    for collection in topology["objects"].values():
        yield [shape | {"geometry": geometry(shape, arcs)} for shape in collection.get("geometries", [collection])]


def _from_json(content: bytes) -> Iterator[Layer]:
    document = json.loads(content)
    system = (document.get("crs") or {}).get("properties", {}).get("name", "")
    for features in _topology_features(document) if document.get("type") == "Topology" else [document["features"]]:
        yield from _layers(features, system)


def _encodings(parts: dict[str, bytes]) -> list[str]:
    """That which a .cpg file states, as in 'UTF-8' or 'ANSI 1252', or else the .dbf's language driver.

    Many programs write UTF-8 under any driver, and other text is hardly ever valid as that, so it is tried first.
    """
    if code_page := parts.get("cpg", b"").decode().strip():
        name = re.sub(r"^8859-?", "iso8859-", code_page.removeprefix("ANSI "))
        return [codecs.lookup(f"cp{name}" if name.isdigit() else name).name]
    driver = parts["dbf"][_DRIVER_BYTE : _DRIVER_BYTE + 1]
    declared = [
        f"cp{page}" for page, drivers in _LANGUAGE_DRIVERS.items() if driver and driver in bytes.fromhex(drivers)
    ]
    return ["utf-8", *declared, "cp1252"]


def _features(reader: Any) -> Iterator[dict[str, Any]]:
    """Each shape with its own record. Before 3.2, pyshp's pairs skip a deleted record and not its shape."""
    for position, shape in enumerate(reader.iterShapes()):
        if (record := reader.record(position)) is not None:
            geometry = shape.__geo_interface__ if shape.points else None
            yield {"geometry": geometry, "properties": record.as_dict(date_strings=True)}


def _from_shapefile(parts: dict[str, bytes]) -> Iterator[Layer]:
    """`parts` has the content of each of its files, by suffix."""
    import shapefile

    if "dbf" not in parts:
        raise ValueError("the shapefile lacks its .dbf file, which holds the names")
    for encoding in _encodings(parts):
        files: dict[str, Any] = {kind: BytesIO(parts[kind]) for kind in ("shp", "shx", "dbf") if kind in parts}
        try:
            with shapefile.Reader(**files, encoding=encoding) as reader:
                features = list(_features(reader))
        except (UnicodeDecodeError, shapefile.ShapefileException) as error:
            fault = error
        else:
            yield from _layers(features, parts.get("prj", b"").decode(errors="replace").strip())
            return
    raise ValueError(str(fault))


def _is_json_map(archive: zipfile.ZipFile, name: str) -> bool:
    """A file called .json may be a description beside the map, or a table."""
    if not name.lower().endswith(".json") or name.startswith("__MACOSX"):
        return name.lower().endswith((".geojson", ".topojson"))
    with archive.open(name) as member:
        return bool(_JSON_MAP.search(member.read(2**20)))


def _from_archive(path: Path) -> Iterator[Layer]:
    with zipfile.ZipFile(path) as archive:
        limits.check_bytes(str(path), sum(entry.file_size for entry in archive.infolist()), path.stat().st_size)
        members = {name.lower(): name for name in archive.namelist() if not name.startswith("__MACOSX")}
        for name, stored in members.items():
            if _is_json_map(archive, stored):
                yield from _from_json(archive.read(stored))
            elif name.endswith(".shp"):
                beside = {other[-3:]: members[other] for other in members if other[:-3] == name[:-3]}
                yield from _from_shapefile({suffix: archive.read(member) for suffix, member in beside.items()})


def _read(path: Path) -> Iterator[Layer]:
    content = path.read_bytes()
    if content.startswith(_ZIP):
        return _from_archive(path)
    if content.startswith(_SHAPEFILE):
        beside = {file.suffix[1:].lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
        return _from_shapefile({suffix: beside[suffix].read_bytes() for suffix in _PARTS if suffix in beside})
    return _from_json(content)


def is_map(path: Path) -> bool:
    """Whether a file holds outlines, and not a table."""
    with path.open("rb") as file:
        start = file.read(1024)
    if start.startswith(_ZIP) and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(".shp") or _is_json_map(archive, name) for name in archive.namelist())
    return start.startswith(_SHAPEFILE) or start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def read_layers(path: Path, key: str) -> list[Layer]:
    """Every layer of areas in a file. `key` is the setting that names it."""
    try:
        layers = list(_read(path))
        if not layers:
            raise ValueError("it holds no polygon")
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error, struct.error) as error:
        raise InputError(
            f"{key}: {path} is not a GeoJSON, TopoJSON or shapefile of polygons ({cause_of(error)}). "
            "Export it again in one of these formats, in UTF-8."
        ) from None
    return layers
