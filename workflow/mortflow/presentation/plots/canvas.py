"""The axes that a plot is drawn in: those of a new figure, or the user's own."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortflow.core.errors import InputError
from mortflow.presentation import style

MOST_ACROSS = 4


def is_single(ax: Any) -> bool:
    """Whether the user gave one axes."""
    return ax is not None and np.size(ax) == 1


@dataclass(frozen=True)
class Canvas:
    """A figure, and one axes for each panel."""

    figure: Figure
    axes: list[Axes]
    is_new: bool

    @classmethod
    def of(cls, ax: Any, rows: Sequence[int], height: float) -> "Canvas":
        """For so many panels in each row. A new figure's rows are so many inches high, and long ones wrap."""
        if ax is not None:
            given = np.ravel(np.asarray(ax, dtype=object)).tolist()
            if not all(isinstance(axes, Axes) for axes in given):
                raise InputError(f"ax must be matplotlib axes, as from pyplot.subplots, but is a {type(ax).__name__}.")
            if len(given) != sum(rows):
                raise InputError(
                    f"this plot has {sum(rows)} panels, and ax has {len(given)}. "
                    "Give as many, or select less with sel()."
                )
            return cls(given[0].figure.figure, given, False)
        lines = [
            (min(count, MOST_ACROSS), min(count - first, MOST_ACROSS))
            for count in rows
            for first in range(0, count, MOST_ACROSS)
        ]
        # Through pyplot, so that a notebook shows it, and so does `pyplot.show`.
        figure = pyplot.figure(figsize=(style.WIDTH, 1 + max(len(lines) * height, 2.6)), layout="constrained")
        places = figure.add_gridspec(len(lines), 1)
        axes = []
        for line, (across, filled) in enumerate(lines):
            cells = places[line].subgridspec(1, across)
            axes += [figure.add_subplot(cells[cell]) for cell in range(filled)]
        return cls(figure, axes, True)

    def finish(self, footnote: str = "") -> Figure:
        """The legend, which a new figure has once for all panels, and a new figure's footnote."""
        named = [axes for axes in self.axes if axes.get_legend_handles_labels()[1]]
        if not self.is_new:
            for axes in named:
                axes.legend(fontsize="small", frameon=False)
            return self.figure
        if named:
            style.legend(self.figure, columns=5)
        if footnote:
            lines = textwrap.fill(footnote, int(19 * style.WIDTH))
            self.figure.supxlabel(lines, x=0.01, ha="left", size=6.5, color="#666666")
        return self.figure
