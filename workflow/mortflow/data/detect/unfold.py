"""From cells to dimensions: columns of labels, rows of the header, and the names of blocks, sheets and files."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mortflow.core.errors import InputError
from mortflow.core.files import common_folder
from mortflow.data.advice import Origin
from mortflow.data.detect.blocks import Block, cut_blocks
from mortflow.data.detect.header import Header, find_header, header_between
from mortflow.data.detect.names import facets, key_of, loose_key_of, names_a_key
from mortflow.data.detect.table import Side, Table
from mortflow.data.formats.grid import HEAD_ROWS, Grid, Labels, Values
from mortflow.data.layouts.dimension import BLOCK, FILE, REPEAT, SHEET, Dimension, labels_of
from mortflow.data.paths import SUFFIX, SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings
from mortflow.data.vocabulary import fold, plain

ODD_HEADINGS = 0.1  # the share that may be spelled otherwise in another panel


def _stub(block: Block) -> Iterator[Dimension]:
    """A dimension for each column of labels. Its name is its lowest heading, unless a higher one names a key."""
    names = block.header.names
    repeats = Counter(map(fold, names))
    for position, labels in block.cells.labels.items():
        if any(map(str.strip, labels.values)):
            headings = [row[position] for row in block.header.rows[::-1]]
            name = names[position]
            if not loose_key_of(name):
                name = next(filter(names_a_key, headings), name)
            is_own = name and (repeats[fold(name)] <= 1 or names.count(name) == 1) and not name.isdigit()
            yield Dimension(name, name if is_own else str(position + 1), labels, position=position)


def _panels(header: Header, numeric: Sequence[int]) -> list[range]:
    """The columns of each panel, where the lowest headings run through the same labels several times."""
    lowest = [plain(header.rows[-1][i]) for i in numeric]
    starts = [n for n, heading in enumerate(lowest) if heading == lowest[0]]
    width = len(lowest) // len(starts)
    if len(starts) < 2 or width < 2 or starts != list(range(0, len(lowest), width)) or len(lowest) % width:
        return []
    if sum(heading != lowest[n % width] for n, heading in enumerate(lowest)) > ODD_HEADINGS * len(lowest):
        return []
    ends = [numeric[start + width - 1] + 1 for start in starts]
    return [range(first, end) for first, end in zip([1, *ends], ends, strict=False)]


def _over_panels(row: Sequence[str], panels: Sequence[range], numeric: Sequence[int]) -> list[str] | None:
    """Each column's heading from a row that has one cell for each panel, wherever over the panel it stands."""
    cells = [[row[i].strip() for i in panel if i < len(row) and row[i].strip()] for panel in panels]
    if not panels or any(len(of_panel) != 1 for of_panel in cells):
        return None
    return [of_panel[0] for panel, of_panel in zip(panels, cells, strict=True) for i in numeric if i in panel]


def _titles_over_panels(grid: Grid, header: Header, numeric: Sequence[int]) -> Iterator[Dimension]:
    """The rows of the title that name the panels."""
    panels, above = _panels(header, numeric), header.end - len(header.rows)
    for number, row in enumerate(grid.head[:above] if panels and above < len(grid.head) else (), start=1):
        if (cells := _over_panels(row, panels, numeric)) and len(set(cells)) > 1:
            yield Dimension("", f"row {number}", labels_of(cells))


def _repeats(rows: Sequence[Sequence[str]], panels: Sequence[range], numeric: Sequence[int]) -> list[str]:
    """For each column, how often its headings have come so far. One that is spelled otherwise keeps to its panel."""
    headings = [tuple(map(fold, column)) for column in zip(*rows, strict=True)]
    if panels:
        width = len(numeric) // len(panels)
        headings = [(*column[:-1], str(n % width)) for n, column in enumerate(headings)]
    seen: Counter[tuple[str, ...]] = Counter()
    repeats = []
    for column in headings:
        seen[column] += 1
        repeats.append(str(seen[column]))
    return repeats


def _spanned(header: Header, numeric: Sequence[int]) -> list[list[str]]:
    """Each row's heading over each column. One in an upper row spans the empty cells to its right."""
    rows: list[list[str]] = []
    breaks, panels = set[int](), _panels(header, numeric)
    for depth, row in enumerate(header.rows):
        cells: list[str] = []
        spanning = ""
        for i, cell in enumerate(row):
            has_lower = any(lower[i] for lower in header.rows[depth + 1 :])
            if i not in numeric and not (cell and has_lower and not key_of(cell)):
                cell, spanning = "", spanning if cells and i > numeric[0] else ""
            spanning = cell or ("" if i in breaks or (i in numeric and not has_lower) else spanning)
            cells.append(spanning)
        breaks |= {i for i, cell in enumerate(row) if cell and i in numeric}
        has_lower = depth + 1 < len(header.rows)
        rows.append((has_lower and _over_panels(row, panels, numeric)) or [cells[i] for i in numeric])
    return rows


def _header_rows(grid: Grid, header: Header, numeric: Sequence[int]) -> tuple[list[Dimension], list[str]]:
    """A dimension for each row of the header, and the lone headings that are no more than titles."""
    rows, dimensions, above = _spanned(header, numeric), [], ""
    titles: list[str] = []
    for depth, cells in enumerate(rows):
        handle = f"row {header.end - len(rows) + depth + 1}"
        corner = [cell for cell in header.rows[depth][: numeric[0]] if cell]
        has_lower = depth + 1 < len(rows)
        name = above or (corner[-1] if corner and has_lower and header.rows[depth][numeric[0]] else "")
        if len(grid.level_names) == len(rows):
            name = grid.level_names[depth] or name
        held, lower = set(cells) - {""}, list(zip(*rows[depth + 1 :], strict=True))
        above = next(iter(held)) if len(held) == 1 and has_lower and key_of(next(iter(held))) else ""
        if len(held) == 1 and "" in cells and not above and len(set(lower)) == len(numeric) and all(map(any, lower)):
            said = facets(next(iter(held)))
            if said.rest or said.year or not (said.measure or said.sex):
                titles += held
                continue
        if held and not above:
            labels = labels_of("" if names_a_key(cell) and has_lower else cell for cell in cells)
            dimensions.append(Dimension(name, handle, labels))
    repeats = _repeats(rows, _panels(header, numeric), numeric)
    if len(set(repeats)) > 1:
        dimensions = [*_titles_over_panels(grid, header, numeric), *dimensions]
        dimensions.append(Dimension(REPEAT, REPEAT, labels_of(repeats)))
    return dimensions, titles


def _names(grid: Grid, has_siblings: bool, top: Path) -> list[str]:
    """The names that stand around a table, nearest first: of its sheet, its file, and the folders below `top`."""
    if not grid.is_file:
        return [grid.sheet or ""]
    parts = grid.file.path.absolute().parts[len(top.parts) :][::-1]
    stems = [SUFFIX.sub("", part) for part in parts or [grid.file.path.name]]
    return [grid.sheet, *stems] if grid.sheet and has_siblings else [*stems, *filter(None, [grid.sheet])]


def _own_captions(blocks: Sequence[Block]) -> list[list[str]]:
    """Each block's captions, without those that all blocks share."""
    shared = set.intersection(*(set(block.captions) for block in blocks))
    return [[line for line in block.captions if line not in shared] for block in blocks]


def _tables(
    grid: Grid, blocks: Sequence[Block], origin: Origin, names: list[str], unread: Counter[str]
) -> Iterator[Table]:
    for block, captions in zip(blocks, _own_captions(blocks), strict=True):
        values, header = dict(block.cells.values), block.header
        dimensions, titles = _header_rows(grid, header, sorted(values)) if values else ([], [])
        if not values or origin.settings.count_rows:
            values, dimensions = {-1: Values(numbers=np.ones(len(block.cells.row)))}, []
        outer = {BLOCK: " / ".join(captions[::-1]), SHEET: grid.sheet, FILE: grid.is_file and grid.file.path.name}
        dimensions += [Dimension(k, k, Labels.constant(label, len(values))) for k, label in outer.items() if label]
        yield Table(
            grid=grid,
            origin=origin,
            place=grid.header_place(header.end),
            rows=Side(block.cells.row, list(_stub(block))),
            columns=Side(np.array(sorted(values)), dimensions),
            values=values,
            headings=header.names,
            names=names,
            titles=list(dict.fromkeys([*titles, *block.captions, *header.titles[::-1], *grid.notes])),
            footnotes=block.footnotes,
            unread=unread,
        )


def _header_of(grid: Grid, stated: set[str], settings: DataSettings) -> Header | None:
    """A pandas table whose columns have named levels needs no search."""
    if any(grid.level_names):
        return header_between(grid.head, 0, grid.column_levels)
    return find_header(grid.head, stated, settings.header_row)


def _no_header(grid: Grid, origin: Origin) -> InputError:
    if not grid.is_file:
        return InputError(
            f"{grid.name}: its columns and named index levels are no header with years and ages. Name them as in "
            "region, sex, year, age, deaths, exposure."
        )
    return InputError(
        f"{grid.file.path}: none of the first {HEAD_ROWS} rows is a header with rows of numbers below it. Use one such "
        "as region,sex,year,age,deaths,exposure. If the table has a header, give its row in data.header_row. If it has "
        "none, set that to 0, and give the columns' positions in data.columns."
    )


def unfold(grids: Sequence[Grid], study: DataSettings, unread: Counter[str], quality: Quality) -> list[Table]:
    """The tables of all the grids. A sheet with no table is passed over, if its file has another."""
    by_file: dict[SourceFile, list[Grid]] = {}
    for grid in grids:
        by_file.setdefault(grid.file, []).append(grid)
    paths = [grid.file.path.absolute() for grid in grids if grid.is_file]
    top = Path(common_folder(paths))
    tables: list[Table] = []
    for file, of_file in by_file.items():
        origin = Origin(study, file, len(by_file))
        settings = origin.settings
        stated, found = {fold(name) for name in settings.columns.values()}, []
        for grid in of_file:
            header = _header_of(grid, stated, settings)
            if header and (blocks := cut_blocks(grid, header, settings, unread, quality)):
                found.append((grid, blocks))
        if not found:
            raise _no_header(of_file[0], origin)
        idle = [grid.name for grid in of_file if all(grid is not kept for kept, _ in found)]
        quality.add(f"worksheets with no table ({'; '.join(idle)[:200]})", len(idle), "not read")
        has_siblings = len(found) > 1 or sum(other.path == file.path for other in by_file) > 1
        for grid, blocks in found:
            tables += _tables(grid, blocks, origin, _names(grid, has_siblings, top), unread)
    return tables
