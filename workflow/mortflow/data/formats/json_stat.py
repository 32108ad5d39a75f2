"""JSON-stat 1 and 2, after json-stat.org, and the JSON of PxWeb's own.

pyjstat 2.4.0, last released in 2023, drops the status that marks a cell as confidential, fails with an IndexError on
too few cells, and sets no limit on size. The tests compare with it on what it can read.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mortflow.core.errors import InputError, listing
from mortflow.data import limits
from mortflow.data.formats.dimensions import (
    MULTIPLIER,
    About,
    Dimension,
    cell_count,
    long_grid,
    read_symbols,
    wrong_count,
)
from mortflow.data.formats.encodings import whole_text
from mortflow.data.formats.grid import Grid, as_text
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

Json = Mapping[str, Any]
_ROLES = {"time": "year", "geo": "prefecture"}
_CONFIDENTIAL = re.compile(r"(: )?[bdep]*c[bdep]*|[a-z]*\|c", re.IGNORECASE)  # among Eurostat's flags, old and new
_AGAIN = "It was cut short or edited: download it again."


def _member(parent: Any, *path: str) -> Any:
    """A nested member, or None. Offices write null or [] for an object that is empty."""
    for name in path:
        parent = parent.get(name) if isinstance(parent, dict) else None
    return parent


def _texts(note: Any) -> list[str]:
    return [text for text in (note if isinstance(note, list) else [note]) if isinstance(text, str)]


def _datasets(document: Any, name: str = "") -> Iterator[tuple[str, Json]]:
    """The dataset itself, or those of a bundle or collection, each with a name."""
    if isinstance(document, list):
        for item in document:
            yield from _datasets(item)
    elif _member(document, "dimension") and "value" in document:
        yield name or as_text(document.get("label")), document
    elif _member(document, "class") == "collection":
        yield from _datasets(_member(document, "link", "item"))
    elif isinstance(document, dict):
        for key, item in document.items():
            if isinstance(item, dict):
                yield from _datasets(item, key)


def _codes(category: Any, place: str) -> list[str]:
    index = _member(category, "index")
    if isinstance(index, dict):
        if sorted(map(int, index.values())) != list(range(len(index))):
            raise InputError(f"{place} has an index that does not count from 0 without gaps. {_AGAIN}")
        return sorted(index, key=lambda code: int(index[code]))
    return [as_text(code) for code in index or _member(category, "label") or ()]


def _unit(unit: Any) -> str:
    return as_text(_member(unit, "label") or _member(unit, "base") or _member(unit, "symbol"))


def _multiplier(unit: Any) -> str:
    power = as_text(_member(unit, "multiplier"))
    return f"{power} (power of ten)" if power not in ("", "0") else ""


def _children(category: Any) -> dict[str, list[str]]:
    children = _member(category, "child")
    return {code: _texts(codes) for code, codes in children.items()} if isinstance(children, dict) else {}


def _dimension(dataset: Json, key: str, size: int, file: SourceFile) -> Dimension:
    about = dataset["dimension"].get(key)
    category, place = _member(about, "category"), f"{file.path}: the dimension '{key}'"
    codes = _codes(category, place)
    if len(codes) != size:
        raise InputError(f"{place} has the size {size}, but lists {len(codes)} categories. Download the whole dataset.")
    roles = dataset.get("role") or dataset["dimension"].get("role")
    role = next((ours for theirs, ours in _ROLES.items() if key in (_member(roles, theirs) or ())), None)
    details = {
        "unit": [_unit(_member(category, "unit", code)) for code in codes],
        MULTIPLIER: [_multiplier(_member(category, "unit", code)) for code in codes],
        "reference period": [as_text(_member(about, "extension", "refperiod", code)) for code in codes],
    }
    is_contents = key in (_member(roles, "metric") or ()) or any(map(any, details.values()))
    labels = [as_text(_member(category, "label", code)) or code for code in codes]
    name, total = as_text(_member(about, "label")) or key, as_text(_member(about, "extension", "eliminationValueCode"))
    return Dimension(name, labels, codes, role, details if is_contents else {}, _children(category), total)


def _by_position(sparse: Json, count: int, file: SourceFile) -> list[Any]:
    cells = [None] * count
    for position, cell in sparse.items():
        if not (position.isdecimal() and int(position) < count):
            raise InputError(f"{file.path} has a cell numbered {position}, but its dimensions hold {count:,}. {_AGAIN}")
        cells[int(position)] = cell
    return cells


def _symbol(status: Any, dataset: Json) -> str | None:
    """What stands for a cell that has a status and no value."""
    meaning = as_text(_member(dataset, "extension", "status", "label", status)).lower()
    if meaning.startswith("confidential") or _CONFIDENTIAL.fullmatch(status):
        return "confidential"
    return "-" if status == "-" else None


def _with_statuses(cells: list[Any], dataset: Json, file: SourceFile) -> list[Any]:
    statuses = dataset.get("status")
    if not statuses:
        return cells
    if isinstance(statuses, dict):
        statuses = _by_position(statuses, len(cells), file)
    elif isinstance(statuses, str):
        statuses = [statuses] * len(cells)
    elif len(statuses) == 1:
        statuses = statuses * len(cells)
    if len(statuses) != len(cells):
        raise InputError(f"{file.path} has {len(statuses):,} statuses for {len(cells):,} cells. {_AGAIN}")
    symbols = {status: _symbol(as_text(status), dataset) for status in set(statuses)}
    return [symbols[status] if cell is None else cell for cell, status in zip(cells, statuses, strict=True)]


def _column(cells: Sequence[Any]) -> pa.ChunkedArray:
    if set(map(type, cells)) <= {int, float, type(None)}:
        return pa.chunked_array([np.array(cells, float)])
    return read_symbols(pa.chunked_array([["" if cell is None else str(cell) for cell in cells]], pa.string()))


def _notes(dataset: Json, dimensions: Mapping[str, Dimension]) -> list[str]:
    """Without those on regions and the like, whose dates are those of changes of border."""
    notes = []
    for key, dimension in dimensions.items():
        about = dataset["dimension"][key]
        if dimension.details:
            notes += [text for code in dimension.codes for text in _texts(_member(about, "category", "note", code))]
        if dimension.details or dimension.role == "year":
            notes += _texts(about.get("note"))
    return notes + _texts(dataset.get("note"))


def _dataset_grid(file: SourceFile, dataset: Json, sheet: str | None) -> Grid:
    layout = dataset if "size" in dataset else dataset["dimension"]  # Version 1 has it among the dimensions.
    keys, sizes = layout.get("id"), layout.get("size")
    if not (isinstance(keys, list) and isinstance(sizes, list) and len(set(keys)) == len(keys) == len(sizes) > 0):
        raise InputError(f"{file.path} needs an `id` and a `size` for each dimension, as JSON-stat has. {_AGAIN}")
    count = cell_count(file, map(int, sizes))
    by_key = {key: _dimension(dataset, key, int(size), file) for key, size in zip(keys, sizes, strict=True)}
    dimensions, cells = list(by_key.values()), dataset["value"] or []
    if isinstance(cells, dict):
        cells = _by_position(cells, count, file)
    if len(cells) != count:
        raise wrong_count(file, len(cells), dimensions)
    titles = _texts([_member(dataset, "extension", "px", "contents"), dataset.get("label")])
    about = About(titles, _notes(dataset, by_key), as_text(dataset.get("source")), sheet)
    return long_grid(file, dimensions, _column(_with_statuses(cells, dataset, file)), about)


def _pxweb_grid(file: SourceFile, document: Json) -> Grid:
    """Its rows have the codes of their keys, without labels, and a value for each content."""
    rows, columns = document["data"], document["columns"]
    keys, contents = (
        [column for column in columns if (column.get("type") == "c") == wanted] for wanted in (False, True)
    )
    limits.check_rows(str(file.path), len(rows) * len(contents))
    if any(len(row["key"]) != len(keys) or len(row["values"]) != len(contents) for row in rows):
        raise InputError(f"{file.path} needs {len(keys)} keys and {len(contents)} values in each row. {_AGAIN}")
    dimensions, positions = [], []
    for i, key in enumerate(keys):
        coded = pa.array([as_text(row["key"][i]) for row in rows]).dictionary_encode()
        role = "year" if key.get("type") == "t" else None
        dimensions.append(Dimension(key["text"], coded.dictionary.to_pylist(), role=role))
        positions.append(coded.indices.to_numpy().repeat(len(contents)))
    units = {"unit": [as_text(column.get("unit")) for column in contents]}
    dimensions.append(Dimension("contents", [column["text"] for column in contents], details=units))
    positions.append(np.tile(np.arange(len(contents)), len(rows)))
    metadata = (document.get("metadata") or [{}])[0]
    notes = _texts([column.get("comment") for column in contents])
    about = About(_texts(metadata.get("label")), notes, as_text(metadata.get("source")))
    return long_grid(file, dimensions, _column([cell for row in rows for cell in row["values"]]), about, positions)


def _no_table(file: SourceFile, document: Any) -> InputError:
    if _member(document, "type") in ("FeatureCollection", "Feature", "Topology"):
        return InputError(f"{file.path} is a map, not a table. Give it as report.map or data.neighbours instead.")
    if error := _member(document, "error"):
        return InputError(f"{file.path} holds a server's error, not data: {str(error)[:200]}. Download it again.")
    if _member(document, "class") == "collection":
        return InputError(f"{file.path} only lists datasets, without their values. Download the dataset itself.")
    return InputError(f"{file.path} is JSON, but holds no JSON-stat dataset. Download the table as JSON-stat or CSV.")


def read_json(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The datasets of a file. Where there are several, they are like a workbook's sheets."""
    try:
        document = json.loads(whole_text(file, settings.encoding, quality))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file.path}, line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "Download the table again, as JSON-stat or CSV."
        ) from None
    rows = _member(document, "data")
    if _member(document, "columns") and isinstance(rows, list) and rows and _member(rows[0], "values"):
        return [_pxweb_grid(file, document)]
    datasets = list(_datasets(document))
    if not datasets:
        raise _no_table(file, document)
    if len(datasets) == 1:
        return [_dataset_grid(file, datasets[0][1], None)]
    chosen = [(name, dataset) for name, dataset in datasets if settings.sheet in (None, name)]
    if not chosen:
        names = listing((f"'{name}'" for name, _ in datasets), 20)
        raise InputError(f"{file.path} has no dataset '{settings.sheet}'. Set data.sheet to one of: {names}.")
    return [_dataset_grid(file, dataset, name) for name, dataset in chosen]
