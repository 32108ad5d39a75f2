"""One table, written as Markdown, LaTeX or plain text."""

import re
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
}
WIDE = 8  # columns, from which a LaTeX table is scaled to the page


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


def _latex(text: str) -> str:
    escaped = "".join(f"\\{c}" if c in "&%$#_{}" else _LATEX.get(c, c) for c in text)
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
    lines = ["% Needs the packages booktabs, graphicx and longtable."]
    for table in tables:
        align = "l" * table.text_columns + "r" * (len(table.columns) - table.text_columns)
        caption = rf"\caption{{{_latex(table.caption)} {_latex(mark)}}}"
        rows = [" & ".join(map(_latex, row)) + r" \\" if row else r"\midrule" for row in table.rows]
        body = [r"\toprule", *_latex_header(table), r"\midrule", *rows, r"\bottomrule"]
        if len(table.columns) > WIDE:
            lines += [
                r"\begin{table}[p]",
                caption,
                rf"\resizebox{{\linewidth}}{{!}}{{\begin{{tabular}}{{{align}}}",
            ]
            lines += [*body, r"\end{tabular}}", r"\end{table}\clearpage", ""]
        else:
            lines += [rf"\begin{{longtable}}{{{align}}}", caption + r" \\", *body, r"\end{longtable}", ""]
    return "\n".join(lines)


def as_text(table: Table) -> str:
    """The table for a terminal."""
    rows = [table.headings, *(row for row in table.rows if row)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if i < table.text_columns else str.rjust for i in range(len(widths))]
    return "\n".join("  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)) for row in rows)
