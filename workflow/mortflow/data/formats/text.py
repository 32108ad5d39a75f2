"""Delimited text. Arrow splits it a block at a time, and Python's csv takes the blocks with uneven rows."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice

import pyarrow as pa
from pyarrow import csv as arrow_csv

from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.formats.encodings import BLOCK, utf8_blocks
from mortflow.data.formats.grid import HEAD_ROWS, LABELS, Body, Grid, split_columns
from mortflow.data.formats.separators import choose_separator
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

THREADS = 2
# Eurostat separates a row's keys by commas, and its values by tabs.
_EUROSTAT = re.compile(rb"\w+(,\w+)+\\\w+ *\t")
_SPACES = re.compile(rb'("[^"\n]*")|[ \t]+')
_STATED_SEPARATOR = re.compile(rb'"?sep=([^\w\r\n"])"?[,;\t]*[\r\n]', re.IGNORECASE)  # Excel's own first line
# A formula that keeps Excel from taking the zeros off a code: ="007", or "=""007""" once quoted.
_KEPT_AS_TEXT = re.compile(rb'(?<![^,;|\t\n])(?:=("[^"\n]*")|"="("[^"\n]*")"")(?![^,;|\t\r\n])')


def _blocks(file: SourceFile, settings: DataSettings, quality: Quality) -> Iterator[bytes]:
    """The text in blocks of whole rows."""
    rest = b""
    with file.content.open("rb") as stream:
        for block in utf8_blocks(stream, str(file.path), settings.encoding, quality):
            rest += block
            end = rest.rfind(b"\n") + 1 or rest.rfind(b"\r", 0, -1) + 1
            in_quotes = b'"' in rest and rest.count(b'"', 0, end) % 2 and len(rest) < 2 * BLOCK
            if end and not in_quotes:
                yield rest[:end]
                rest = rest[end:]
            elif len(rest) > limits.LINE_BYTES:
                raise InputError(f"{file.path} has a row beyond the limit of {limits.LINE_BYTES:,} bytes. Is it text?")
    if rest := rest.rstrip(b"\x1a"):
        yield rest


def _tidy(block: bytes, delimiter: str, eurostat: bool) -> bytes:
    if b"\r\r\n" in block[:10_000]:
        block = block.replace(b"\r\r\n", b"\n")
    if b"=" in block and b'="' in block:
        block = _KEPT_AS_TEXT.sub(rb"\1\2", block)
    if delimiter == " ":
        if b'"' in block:
            return b"".join(_SPACES.sub(lambda m: m[1] or b" ", line.strip()) + b"\n" for line in block.splitlines())
        return b"".join([b" ".join(line.split()) + b"\n" for line in block.splitlines()])
    return block.replace(b",", b"\t") if eurostat else block


def _rows(block: bytes, delimiter: str, name: str, first: int = 1) -> Iterator[list[str]]:
    text = io.StringIO(block.decode(errors="replace"), newline="")
    number = first
    try:
        for cells in csv.reader(text, delimiter=delimiter, skipinitialspace=True):
            yield cells
            number += 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number}: the row cannot be split into cells ({error}). Look for an unclosed quote."
        ) from None


def _even(block: bytes, delimiter: str, schema: pa.Schema) -> pa.Table | None:
    """The block's cells, unless its rows differ in length or have quotes after spaces."""
    if f'{delimiter} "'.encode() in block[:10_000]:
        return None
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(column_names=schema.names, use_threads=False, block_size=len(block) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=schema, null_values=[""], strings_can_be_null=True, check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None


def _split_ahead(blocks: Iterator[bytes], delimiter: str, schema: pa.Schema) -> Iterator[tuple[bytes, pa.Table | None]]:
    """Each block with its `_even` cells, while the next ones are already being split."""
    with ThreadPoolExecutor(THREADS) as pool:
        started = ((block, pool.submit(_even, block, delimiter, schema)) for block in blocks)
        waiting = deque(islice(started, 2 * THREADS))
        while waiting:
            waiting.extend(islice(started, 1))
            block, future = waiting.popleft()
            yield block, future.result()


def _uneven(rows: list[list[str]], schema: pa.Schema, before: int, ragged: dict[int, int]) -> pa.Table:
    width = len(schema)
    for position, row in enumerate(rows):
        if len(row) != width:
            if len(row) < width or any(cell.strip() for cell in row[width:]):
                ragged[before + position] = len(row)
            rows[position] = (row + [""] * width)[:width]
    columns = [[cell or None for cell in column] for column in zip(*rows, strict=True)] or [[]] * width
    return pa.table([pa.array(cells, entry.type) for cells, entry in zip(columns, schema, strict=True)], schema=schema)


def _skip(block: bytes, rows: int, delimiter: str) -> bytes:
    lines = block[: 2**20].splitlines(keepends=True)
    reader = csv.reader((line.decode(errors="replace") for line in lines), delimiter=delimiter, skipinitialspace=True)
    for _ in islice(reader, rows):
        pass
    return block[sum(map(len, lines[: reader.line_num])) :]


def read_text(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The one table of a text file."""
    name, start = str(file.path), next(_blocks(file, settings, Quality()), b"")[: 2**20]
    eurostat = bool(_EUROSTAT.match(start))
    if stated := _STATED_SEPARATOR.match(start):
        delimiter = stated[1].decode()
    else:
        lines = _KEPT_AS_TEXT.sub(rb"\1\2", b"\n".join(line[:10_000] for line in start.splitlines()[:HEAD_ROWS]))
        delimiter = "\t" if eurostat else choose_separator(lines.decode(errors="replace").split("\n"))
    head = list(
        islice(_rows(_tidy(start, delimiter, eurostat), delimiter, name), HEAD_ROWS + (settings.header_row or 0))
    )
    if stated:
        head[0] = []

    def body(skip: int, width: int, numeric: Collection[int]) -> Body:
        # A separator at the end of every row adds a column.
        usual = Counter(len(row) for row in head[skip:] if not "".join(row[width:]).strip()).most_common(1)
        total = max([width, *(length for length, _ in usual)])
        schema = pa.schema([(str(i), pa.string() if i in numeric else LABELS) for i in range(total)])
        tables, ragged, count = [schema.empty_table()], dict[int, int](), 0
        tidy = (_tidy(raw, delimiter, eurostat) for raw in _blocks(file, settings, quality))
        blocks = chain([_skip(next(tidy, b""), skip, delimiter)], tidy)
        for block, table in _split_ahead(blocks, delimiter, schema):
            if table is None:
                table = _uneven(list(_rows(block, delimiter, name, skip + count + 1)), schema, count, ragged)
            tables.append(table)
            count += len(table)
            limits.check_rows(name, count)
        columns = pa.concat_tables(tables).columns
        tables.clear()
        split = split_columns(columns, numeric)
        split.ragged = ragged
        for extra in range(width, total):
            filled = split.labels.pop(extra).where(str.strip).nonzero()[0]
            ragged |= dict.fromkeys(filled.tolist(), total)
        return split

    return [Grid(file, head, body, prefers_point=delimiter == "," or eurostat)]
