"""`format: table`: CSV, TSV and xlsx, long or with the sexes side by side."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from mortflow.core.errors import InputError
from mortflow.data.checks import limits
from mortflow.data.formats.grids import HEADER_SEARCH_ROWS, Grid, Row, read_grids
from mortflow.data.layouts import header
from mortflow.data.layouts.labels import fold, is_total, sex_of
from mortflow.data.layouts.records import Column, Records, as_text, collect, to_records
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS, MEASURES, DataSettings

_NUMERIC = re.compile(r"\s*[-+]?\d[\d.,\s]*[-+]?\s*")


def _texts(cells: Sequence[Any]) -> list[str]:
    return [as_text(cell) for cell in cells[: limits.COLUMNS]]


def _is_subheader(cells: Sequence[str]) -> bool:
    """Whether a row holds only sexes, or only measures, as half of a header of two rows does."""
    filled = [cell for cell in cells if cell.strip() and not is_total(cell)]
    return len(filled) > 0 and all("_" in (r := header.role_of(c) or "") or r in MEASURES for c in filled)


def _find_header(grid: Grid, stated: Mapping[str, str]) -> tuple[int, list[str], list[Row]] | None:
    """The header's row number and names, and the rows after it that were read in the search."""
    head = list(islice(grid.rows, HEADER_SEARCH_ROWS))
    for i, (number, cells) in enumerate(head):
        names = _texts(cells)
        if not header.is_header(names, stated):
            continue
        below = _texts(head[i + 1][1]) if i + 1 < len(head) else []
        if _is_subheader(below) and len([cell for cell in below if cell.strip()]) > 1:
            return number, header.join_rows(names, below), head[i + 2 :]
        if i and _is_subheader(_texts(head[i - 1][1])):
            joined = header.join_rows(_texts(head[i - 1][1]), names)
            if any("_" in role for role in header.candidates(joined, stated)):
                names = joined
        return number, names, head[i + 1 :]
    return None


def _data_rows(
    rows: Iterator[Row], names: list[str], roles: Mapping[str, int], grid: Grid, quality: Quality
) -> Iterator[Row]:
    """The rows that hold data. A row with anything that looks like data is kept or refused, never dropped."""
    width, year, age = len(names), roles["year"], roles["age"]
    needed = max(roles.values()) + 1
    for number, cells in rows:
        if len(cells) == width and str(cells[year])[:4].isdigit() and cells[age] != "":
            yield number, cells
            continue
        texts = [as_text(cell).strip() for cell in cells]
        filled = [text for text in texts if text]
        used = [texts[position] for position in roles.values() if position < len(texts)]
        if not filled:
            continue
        if [fold(text) for text in used] == [fold(names[position]) for position in roles.values()]:
            quality.add("repeated header rows", 1, "dropped")
        elif any(map(is_total, filled)) and not (len(texts) > max(year, age) and texts[year] and texts[age]):
            quality.add("total rows", 1, "dropped")
        elif not _looks_like_data(texts, roles):
            quality.add("footnote rows", 1, "dropped")
        elif any(texts[width:]):
            raise InputError(
                f"{grid.name}, row {number}: there are {len(texts)} cells under a header of {width}. "
                "Put quotes around any name or number that contains the separator."
            )
        elif len(texts) < needed and grid.delimiter:
            raise InputError(
                f"{grid.name}, row {number}: there are {len(texts)} cells under a header of {width}. "
                "Complete the row, and check that the file is not cut off and that its quotes are closed."
            )
        else:
            yield number, [*cells, *[""] * width]


def _looks_like_data(texts: list[str], roles: Mapping[str, int]) -> bool:
    numbers = sum(bool(_NUMERIC.fullmatch(text)) for text in texts)
    has_sex = "sex" in roles and roles["sex"] < len(texts) and sex_of(texts[roles["sex"]])
    # Several lines of numbers in one cell are rows that an unclosed quote has swallowed.
    swallowed = any(re.search(r"[\r\n].*\d[,;\t|]\d+[,;\t|]", text) for text in texts)
    return numbers > 1 or bool(has_sex) or swallowed


def _read_grid(
    grid: Grid, found: tuple[int, list[str], list[Row]], region: str, settings: DataSettings, quality: Quality
) -> list[Records]:
    number, names, read_ahead = found
    place = f"{grid.name}, row {number}"
    roles = header.assign_roles(names, settings.columns, place)
    side_by_side = any("_" in role for role in roles)
    if "sex" not in roles and not side_by_side and not settings.sex:
        raise InputError(
            f"{place}: no column gives the sex. Name it in data.columns, for example {{sex: Geschlecht}}, "
            "or, if the file holds one sex, set data.sex to female or male."
        )
    unused = [name.strip() for i, name in enumerate(names) if name.strip() and i not in roles.values()]
    quality.add(f"columns with no role ({', '.join(unused)[:200]})", len(unused), "not read")
    bare = [position for role, position in roles.items() if role not in KEYS and sex_of(names[position])]
    quality.add("columns named by a sex alone", 0 if settings.columns else len(bare), "read as death rates")
    rows, columns = collect(_data_rows(chain(read_ahead, grid.rows), names, roles, grid, quality), roles)
    if "prefecture" not in columns:
        columns["prefecture"] = Column.constant(region, len(rows))
        quality.add("tables with no region column", 1, "named after their file, sheet or key in data.path")
    if "sex" not in columns and not side_by_side:
        columns["sex"] = Column.constant(str(settings.sex), len(rows))
    return to_records(grid.name, rows, columns, settings, quality, prefer_point=grid.delimiter == ",")


def read_table(path: Path, region: str | None, settings: DataSettings, quality: Quality) -> list[Records]:
    """The records in one file. `region` names them where the file has no region column."""
    grids = read_grids(path, settings, quality)
    tables = [(grid, found) for grid in grids if (found := _find_header(grid, settings.columns))]
    if not tables:
        raise InputError(
            f"{path}: none of the first {HEADER_SEARCH_ROWS} rows is a header with a year column and an age "
            "column. Give the table one row for each year and age, under a header such as "
            "region,sex,year,age,deaths,exposure, or name your columns in data.columns, "
            "for example {year: Jahr, age: Alter}."
        )
    skipped = sorted({grid.name for grid in grids} - {grid.name for grid, _ in tables})
    quality.add(f"worksheets with no table ({'; '.join(skipped)[:200]})", len(skipped), "not read")
    stem = re.sub(r"(\.(csv|tsv|txt|xlsx|gz))+$", "", path.name, flags=re.IGNORECASE)
    return [
        records
        for grid, found in tables
        for records in _read_grid(
            grid, found, str(grid.sheet) if len(tables) > 1 else region or stem, settings, quality
        )
    ]
