"""One table, written as Markdown, LaTeX or plain text."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"} | {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "’": "'",
}
LONG = 40  # rows, from which a LaTeX table runs over pages instead of being scaled to one
# The accents and letters that pdfLaTeX can set in the T1 encoding, without further packages.
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvdcck", strict=True))
_LETTERS = dict(re.findall(r"(\S)=(\w+)", "Þ=TH þ=th Ð=DH ð=dh Đ=DJ đ=dj Ł=L ł=l Ø=O ø=o Æ=AE æ=ae Œ=OE œ=oe ß=ss ı=i"))
_PREAMBLE = r"""% Needs the packages booktabs, graphicx and longtable.
% A name is set as it stands by XeLaTeX and LuaLaTeX, and from its second form by pdfLaTeX.
\providecommand{\mortflowname}[2]{\ifdefined\Umathcode#1\else{\fontencoding{T1}\selectfont#2}\fi}"""


class Best(str):
    """A cell that is marked as the best of its kind."""


@dataclass(frozen=True)
class Table:
    """Each column has one heading for each header row. None among the rows is a rule."""

    caption: str
    columns: Sequence[tuple[str, ...]]
    rows: Sequence[Sequence[str] | None]
    text_columns: int = 1

    @property
    def headings(self) -> list[str]:
        """The columns' headings in one row."""
        return [" ".join(filter(None, column)) for column in self.columns]


def _markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", text).replace("&", "&amp;").replace("<", "&lt;")
    return f"**{escaped}**" if isinstance(text, Best) else escaped


def _eight_bit(character: str) -> str:
    """A character as LaTeX commands, or as its code where pdfLaTeX has no such letter."""
    decomposed = unicodedata.normalize("NFD", character)
    base, accents = decomposed[0], decomposed[1:]
    if not (base.isascii() or base in _LETTERS):
        return f"{{[U+{ord(character):04X}]}}"
    text = f"{{\\{_LETTERS[base]}}}" if base in _LETTERS else base
    return f"\\{_ACCENTS[accents[0]]}{{{text}}}" if accents and accents[0] in _ACCENTS else text


def _latex(text: str) -> str:
    escaped = "".join(f"\\{c}" if c in "&%$#_{}" else _LATEX.get(c, c) for c in text)
    if not escaped.isascii():
        escaped = rf"\mortflowname{{{escaped}}}{{{''.join(map(_eight_bit, escaped))}}}"
    return rf"\textbf{{{escaped}}}" if isinstance(text, Best) else escaped


def as_markdown(tables: Sequence[Table], mark: str) -> str:
    """The tables, each with its caption above and the source below."""
    blocks = []
    for table in tables:
        align = ["---" if i < table.text_columns else "--:" for i in range(len(table.columns))]
        rows = [map(_markdown, table.headings), align, *(map(_markdown, row) for row in table.rows if row)]
        blocks += [
            _markdown(table.caption),
            "\n".join(f"| {' | '.join(row)} |" for row in rows),
            _markdown(mark),
        ]
    return "\n\n".join(blocks) + "\n"


def _latex_header(table: Table) -> list[str]:
    lines, depth = [], len(table.columns[0])
    for row in range(1, depth):
        cells, rules, start = [], "", 1
        for key, members in groupby(table.columns, lambda column: column[:row]):  # noqa: B023
            span = len(list(members))
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_latex(key[-1])}}}")
            rules += rf"\cmidrule(lr){{{start}-{start + span - 1}}}" if key[-1] else ""
            start += span
        lines += [" & ".join(cells) + r" \\", rules]
    return [*lines, " & ".join(_latex(column[-1]) for column in table.columns) + r" \\"]


def as_latex(tables: Sequence[Table], mark: str) -> str:
    """Environments to \\input into a document."""
    lines = [_PREAMBLE]
    for table in tables:
        align = "l" * table.text_columns + "r" * (len(table.columns) - table.text_columns)
        caption = rf"\caption{{{_latex(table.caption)} {_latex(mark)}}}"
        rows = [" & ".join(map(_latex, row)) + r" \\" if row else r"\midrule" for row in table.rows]
        body = [r"\toprule", *_latex_header(table), r"\midrule", *rows, r"\bottomrule"]
        if len(table.rows) < LONG or len(table.columns) > 8:
            lines += [
                r"\begin{table}[htp]",
                caption,
                r"\centering\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{"
                rf"\begin{{tabular}}{{{align}}}",
            ]
            lines += [*body, r"\end{tabular}}", r"\end{table}\clearpage", ""]
        else:
            # Long names wrap, since such a table cannot be scaled.
            wrapping = r"p{0.26\linewidth}" * table.text_columns + align[table.text_columns :]
            lines += [
                rf"{{\scriptsize\setlength{{\tabcolsep}}{{3pt}}\begin{{longtable}}{{{wrapping}}}",
                caption + r" \\",
            ]
            lines += [*body, r"\end{longtable}}", ""]
    return "\n".join(lines)


def as_text(table: Table) -> str:
    """The table for a terminal."""
    rows = [table.headings, *(row for row in table.rows if row)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if i < table.text_columns else str.rjust for i in range(len(widths))]
    return "\n".join("  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)) for row in rows)
