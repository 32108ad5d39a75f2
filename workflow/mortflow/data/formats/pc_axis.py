"""PC-Axis files, after Statistics Sweden's "PX-file format specification, AXIS-VERSION 2013".

pyaxis 0.4.3, the one library that is kept up, fails on KEYS, on cells separated by commas and on a label continued
over two lines, and sets no limit on size. The tests compare with it on what it can read.
"""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortflow.core.errors import InputError
from mortflow.data.formats import legacy
from mortflow.data.formats.dimensions import About, Dimension, cell_count, long_grid, read_symbols, wrong_count
from mortflow.data.formats.encodings import BLOCK, declared_encoding, whole_text
from mortflow.data.formats.grid import Grid
from mortflow.data.formats.px_keywords import Keywords, read_keywords
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

_AS_SPACES = bytes.maketrans(b",;\t\r\n\x1a\0", b" " * 7)
_KEY_OR_CELL = re.compile(r'"[^"]*"|[^\s,;"\x1a\0]+')
_PAIR = re.compile(r'"([^":]*)"?\s*:\s*"?([^"]*)"')  # "parent":"child", or "parent:child"
_AGAIN = "It was cut short or edited: download it again."


def _encoding(file: SourceFile) -> str | None:
    """That of CODEPAGE. A file with no CHARSET should be in DOS's, but is often in that of Windows."""
    content = file.content.read_bytes()
    head = content[: content.rfind(b"DATA=")]
    if page := re.search(rb'CODEPAGE\s*=\s*"([ -~]*?)"', head):
        return declared_encoding(head, page[1].decode())
    if b"CHARSET" in head or b"\0" in head or legacy.decoded(head, "utf-8") is not None:
        return None
    words = legacy.foreign_words(head)
    return "cp850" if legacy.garbled_word(words, "windows-1252") and not legacy.garbled_word(words, "cp850") else None


def _periods(timeval: str) -> list[str]:
    """Those of TLIST(A1),"2001","2002" or of TLIST(A1,"2001"-"2002")."""
    if span := re.fullmatch(r'TLIST\(\s*A1\s*,\s*"(\d{4})"?\s*-\s*"?(\d{4})"\s*\)\s*', timeval):
        return [str(year) for year in range(int(span[1]), int(span[2]) + 1)]
    return re.findall(r"\d+", timeval.partition(")")[2])


def _details(keywords: Keywords, *content: str) -> dict[str, str]:
    """The unit and the reference period, of one content or of the whole table."""
    unit, period, kind = (keywords.text(word, *content) for word in ("UNITS", "REFPERIOD", "STOCKFA"))
    return {"unit": unit, "reference period": period or ("average" if kind == "A" else "")}


def _content_details(keywords: Keywords, contents: Sequence[str]) -> dict[str, list[str]]:
    """The table's own unit is often that of its first content, so it counts only where no content has one."""
    each = [_details(keywords, content) for content in contents]
    found = {}
    for name, of_table in _details(keywords).items():
        texts = [of_content[name] for of_content in each]
        found[name] = texts if any(texts) else [of_table] * len(texts)
    return found


def _dimension(keywords: Keywords, name: str, file: SourceFile) -> Dimension:
    timeval, codes = keywords.written.get(("TIMEVAL", name), ""), keywords.items("CODES", name)
    labels = keywords.items("VALUES", name) or _periods(timeval) or codes
    if not labels:
        raise InputError(f'{file.path} lists the variable "{name}", but has no VALUES("{name}"). {_AGAIN}')
    if codes and len(codes) != len(labels):
        raise InputError(f'{file.path} has {len(labels)} VALUES but {len(codes)} CODES of "{name}". {_AGAIN}')
    role = "year" if timeval else "prefecture" if keywords.text("MAP", name) else None
    details = _content_details(keywords, labels) if name == keywords.text("CONTVARIABLE") else {}
    children: dict[str, list[str]] = {}
    for parent, child in _PAIR.findall(keywords.written.get(("HIERARCHIES", name), "")):
        children.setdefault(parent.strip(), []).append(child.strip())
    # Without quotes it is YES or NO, which says only whether the values may be added up.
    is_value = keywords.written.get(("ELIMINATION", name), "").lstrip().startswith('"')
    return Dimension(name, labels, codes, role, details, children, keywords.text("ELIMINATION", name) * is_value)


def _description(keywords: Keywords, dimensions: Sequence[Dimension]) -> About:
    """Without the notes on regions and the like, whose dates are those of changes of border."""
    titles = [keywords.text(word) for word in ("CONTENTS", "TITLE", "DESCRIPTION")]
    if not any(dimension.details for dimension in dimensions):
        titles += _details(keywords).values()
    notes = []
    for heading in dimensions:
        if heading.details:
            notes += [
                keywords.text(word, heading.name, label)
                for word in ("VALUENOTEX", "VALUENOTE")
                for label in heading.labels
            ]
        if heading.details or heading.role == "year":
            notes += [keywords.text(word, heading.name) for word in ("NOTEX", "NOTE")]
    return About(titles, [*notes, keywords.text("NOTEX"), keywords.text("NOTE")], keywords.text("SOURCE"))


def _listed_cells(text: bytes, start: int) -> Iterator[pa.Array]:
    """The cells of a file without KEYS, a block at a time."""
    rest = b""
    for position in range(start, len(text) + BLOCK, BLOCK):
        block = text[position : position + BLOCK].translate(_AS_SPACES) or b" "
        whole, _, rest = (rest + block).rpartition(b" ")
        words = pc.ascii_split_whitespace(pa.array([whole], pa.binary()).cast(pa.string())).flatten()
        yield pc.utf8_trim(words.filter(pc.not_equal(words, "")), '"')


def _keyed_cells(
    data: str, keywords: Keywords, stub: Sequence[Dimension], width: int, file: SourceFile
) -> pa.ChunkedArray:
    """The cells of a file whose rows start with their keys. It leaves out the rows that hold only zeros."""
    words = [word.strip('"').strip() for word in _KEY_OR_CELL.findall(data)]
    step = len(stub) + width
    misfit = f"{file.path}: each row of DATA needs {len(stub)} keys and {width:,} cells"
    if len(words) % step:
        raise InputError(f"{misfit}, but some have more or fewer. {_AGAIN}")
    rows = np.zeros(len(words) // step, np.int64)
    for column, variable in enumerate(stub):
        keys = variable.codes if keywords.text("KEYS", variable.name).upper() == "CODES" else variable.labels
        positions = {key: position for position, key in enumerate(keys)}
        if unknown := [key for key in words[column::step] if key not in positions]:
            raise InputError(f"{misfit}, but '{unknown[0]}' is no key of {variable.name}. {_AGAIN}")
        rows = rows * len(variable.labels) + np.array([positions[key] for key in words[column::step]], np.int64)
    if len(np.unique(rows)) < len(rows):
        raise InputError(f"{file.path} has two rows of DATA with the same keys. {_AGAIN}")
    word_of_cell = np.full((math.prod(len(dimension.labels) for dimension in stub), width), len(words))
    word_of_cell[rows] = np.arange(len(words)).reshape(-1, step)[:, len(stub) :]
    return pa.chunked_array([[*words, "0"]], pa.string()).take(word_of_cell.ravel())


def read_pc_axis(file: SourceFile, settings: DataSettings, quality: Quality) -> list[Grid]:
    """The one table of a PC-Axis file, in its default language."""
    text = whole_text(file, settings.encoding or _encoding(file), quality)
    keywords = read_keywords(text, str(file.path))
    stub, heading = (
        [_dimension(keywords, name, file) for name in keywords.items(side) if name] for side in ("STUB", "HEADING")
    )
    dimensions = [*stub, *heading]
    if not dimensions:
        raise InputError(f"{file.path} has neither STUB nor HEADING, which name a table's variables. {_AGAIN}")
    count = cell_count(file, (len(dimension.labels) for dimension in dimensions))
    if any(keywords.text("KEYS", dimension.name) for dimension in stub):
        width = math.prod(len(dimension.labels) for dimension in heading)
        cells = _keyed_cells(text[keywords.data_start :].decode(), keywords, stub, width, file)
    else:
        kept, found = [], 0
        for block in _listed_cells(text, keywords.data_start):
            found += len(block)
            if found <= count:
                kept.append(block)
        if found != count:
            raise wrong_count(file, found, dimensions)
        cells = pa.chunked_array(kept, pa.string())
    return [long_grid(file, dimensions, read_symbols(cells), _description(keywords, dimensions))]
