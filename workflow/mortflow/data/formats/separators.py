"""Which character separates a text file's cells.

The right one gives neighbouring lines the same number of cells, and leaves their digits in cells that are numbers.
A title's commas fail the first test, and decimal commas the second.
"""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence

_SEPARATORS = "\t;|, "  # The first wins a tie.
_CELLS = 50  # of a line, which are enough to judge it
_SPACE_WEIGHT = 0.7  # Labels hold spaces far more often than the other separators.
_NUMBER = re.compile(r"\s*[-+]?\d+(?:[.,]\d+|['’ \u00a0\u202f]\d{3})*(?:[eE][-+]?\d+)?(?: [a-z]+)?\s*")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"[^"]*"|\S+')
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def _may_be_spaced(line: str) -> bool:
    """Not if it has another separator. Tabs may pad a table of spaces, whose numbers then stand side by side."""
    bare = _DECIMAL_COMMA.sub("", _QUOTED.sub("x", line))
    return not re.search("[,;|]", bare) and ("\t" not in bare.strip() or bool(re.search(r"\d +\d|\S  +\S", bare)))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = [word.strip('"') for word in _WORD.findall(line)] if _may_be_spaced(line) else []
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return cells[:_CELLS] if sum(bool(cell.strip()) for cell in cells) > 1 else []


def _share_in_numbers(cells: Sequence[str]) -> float:
    digits = [len(re.findall(r"\d", cell)) for cell in cells]
    return sum(count for count, cell in zip(digits, cells, strict=True) if _NUMBER.fullmatch(cell)) / (sum(digits) or 1)


def _merit(lines: Sequence[str], separator: str) -> float:
    rows = [_cells(line, separator) for line in lines]
    widths = [0, *map(len, rows), 0]
    by_width = defaultdict[int, float](float)
    for row, above, below in zip(rows, widths, widths[2:], strict=False):
        if row:
            by_width[len(row)] += (1 + 2 * _share_in_numbers(row)) * (1 if len(row) in (above, below) else 0.1)
    return max(by_width.values(), default=0) * (_SPACE_WEIGHT if separator == " " else 1)


def _has_commas_throughout(lines: Sequence[str]) -> bool:
    """Under a heading such as region,poverty, the line `Area 7,12` has no decimal comma."""
    widths = {len(_cells(line, ",")) for line in lines}
    return len(widths) == 1 and 0 not in widths and not _may_be_spaced(lines[0])


def choose_separator(lines: Sequence[str]) -> str:
    """The separator of a file that starts with these lines."""
    filled = [line for line in lines if line.strip()]
    separators = _SEPARATORS.replace(" ", "") if _has_commas_throughout(filled) else _SEPARATORS
    return max(separators, key=lambda separator: (_merit(filled, separator), sum(separator in row for row in filled)))
