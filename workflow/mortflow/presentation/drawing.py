"""What goes into one panel, for the workflow's figures and for `mortflow.plot` alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.functional.components import is_real
from mortflow.presentation import style
from mortflow.presentation.palette import OTHERS, SERIES
from mortflow.presentation.results import percent

MOST_CURVES, MOST_FACTORS, MOST_EIGENVALUES = 1_000, 3, 12
SINGLE_POINT = np.array([-0.25, 0.25])  # the ends of a line or band that has only one point


def grey_curves(axes: Axes, x: Array, curves: Array, label: str) -> None:
    """Many curves behind the rest. `label` names them all."""
    count = len(curves)
    # More would add nothing to the grey but time. The outermost keep its extent.
    spread = np.linspace(0, count - 1, min(count, MOST_CURVES)).round().astype(int)
    drawn = curves[np.unique(np.r_[spread, curves.argmin(axis=0), curves.argmax(axis=0)])]
    if len(x) == 1:
        x, drawn = x + SINGLE_POINT, drawn.repeat(2, axis=1)
    points = np.stack(np.broadcast_arrays(x, drawn), axis=-1)
    label = label if len(drawn) == count else f"{len(drawn):,} of {label}"
    axes.add_collection(LineCollection(list(points), color=OTHERS, linewidth=0.6, label=label, zorder=0.9))
    axes.autoscale_view()


def row_curves(axes: Axes, x: Array, curves: Array, names: Sequence[Any], shown: Sequence[Any]) -> None:
    """A curve for each name: the chosen ones in colour, over the rest in grey."""
    marker = "o" if len(x) == 1 else ""
    for name, colour in zip(shown, SERIES, strict=False):
        label = style.legend_name(str(name))
        axes.plot(x, curves[names.index(name)], color=colour, marker=marker, label=label, zorder=3)
    if len(others := curves[[name not in shown for name in names]]):
        grey_curves(axes, x, others, f"the other {len(others):,}")


def prefecture_curves(axes: Axes, curves: xr.DataArray, shown: Sequence[str]) -> None:
    """`row_curves` over age."""
    values = curves.transpose("prefecture", "age").values
    row_curves(axes, Ages.of(curves).midpoints, values, curves.prefecture.values.tolist(), shown)
    axes.set_xlabel(style.AGE)


def bands(axes: Axes, x: Array, lower: Array, upper: Array, levels: Array, colour: str, *, named: bool = True) -> None:
    """A band for each level, from level × x bounds. The narrower ones are darker."""
    for position, opacity in zip(np.argsort(levels)[::-1], np.linspace(0.2, 0.4, len(levels)), strict=True):
        known = np.isfinite(lower[position] + upper[position])
        at, low, high = x[known], lower[position, known], upper[position, known]
        if len(at) == 1:
            at, low, high = at + SINGLE_POINT, low.repeat(2), high.repeat(2)
        label = f"{percent(levels[position])} band" if named and len(at) else None
        # `fill_between` would rescale every panel that shares the axis, each time.
        axes.fill(np.r_[at, at[::-1]], np.r_[low, high[::-1]], color=colour, alpha=opacity, linewidth=0, label=label)


def scree(axes: Axes, eigenvalues: Array, kept: int, colour: str, ranks: Array | None = None) -> None:
    """The leading eigenvalues by rank, with those that were kept in colour."""
    values = eigenvalues[is_real(eigenvalues / (eigenvalues[0] or 1))][: max(MOST_EIGENVALUES, kept + 1)]
    ranks = np.arange(1, len(values) + 1) if ranks is None else ranks[: len(values)]
    axes.plot(ranks, values, "o-", color=OTHERS, label="left out")
    axes.plot(ranks[ranks <= kept], values[ranks <= kept], "o", color=colour, markersize=6, label="kept")
    axes.set_xlabel("Rank")
    style.whole_numbers(axes.xaxis)
    if len(values):
        style.log_scale(axes)
