"""A decomposition as the paper's figures 2 to 4, and a forecast of curves."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortflow.core.arguments import checked_name
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.functional.models import ROUNDING
from mortflow.functional.panel import ROLES, grid_positions, unused_name
from mortflow.presentation import drawing, style
from mortflow.presentation.palette import INK, SERIES
from mortflow.presentation.plots.canvas import MOST_ACROSS, Canvas, is_single

MAIN_EFFECTS = ("grand_effect", "row_effect", "column_effect")
PARTS = (*MAIN_EFFECTS, "interaction", "loading", "factor", "eigenvalue")
DASHES = ("solid", "dashed", "dotted", "dashdot")


@dataclass(frozen=True)
class Curves:
    """A result under the user's names, or any selection from one, read by our names."""

    result: xr.Dataset

    def name(self, ours: str) -> str:
        """What the result calls a role, or one of our variables or dimensions."""
        names = {role: self.result.attrs[f"{role}_name"] for role in ROLES if f"{role}_name" in self.result.attrs}
        return names.get(ours) or unused_name(ours, names.values())

    def has(self, name: str) -> bool:
        """Whether the result has a variable or a dimension."""
        return self.name(name) in {*self.result.variables, *self.result.dims}

    def labels(self, dim: str) -> pd.Index:
        """A dimension's labels. One that the result lacks has a single, empty one."""
        if self.name(dim) in self.result.dims:
            return self.result.get_index(self.name(dim))
        return pd.Index(np.atleast_1d(self.result[self.name(dim)].values) if self.has(dim) else [""])

    def values(self, variable: str, *dims: str) -> Array:
        """A variable over these dimensions, whether it has them or not."""
        if not self.has(variable):
            raise InputError(f"the result has no {variable}. Plot a whole result, or choose another part.")
        array, names = self.result[self.name(variable)].variable, list[Hashable](map(self.name, dims))
        return array.set_dims(names).transpose(*names).values

    @property
    def quantity(self) -> str:
        """What the curves are of."""
        attrs = self.result.attrs
        name = attrs.get("long_name", "value") + (f" ({attrs['units']})" if "units" in attrs else "")
        return style.wrapped(f"ln({name})" if attrs.get("scale") == "log" else name, 26)

    def titled(self, text: str, column: int) -> str:
        """A panel's title, with its column if there are any."""
        return f"{text}\n{style.short(str(self.labels('columns')[column]))}" if self.has("columns") else text

    def x_axis(self, axes: Axes, dim: str) -> Array:
        """Name and mark an axis, and give the places of a dimension's labels on it."""
        labels = self.labels(dim)
        labels = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
        axes.set_xlabel(self.name(dim))
        if isinstance(labels, pd.DatetimeIndex):
            locator = dates.AutoDateLocator(minticks=2, maxticks=5)
            axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
            return dates.date2num(labels.tz_localize(None))
        if isinstance(labels, pd.TimedeltaIndex):
            axes.set_xlabel(f"{self.name(dim)} (hours)")
            return np.asarray(labels / pd.Timedelta(hours=1))
        if (positions := grid_positions(labels)) is not None:
            if not (positions % 1).any():
                style.whole_numbers(axes.xaxis)
            return positions
        texts = [str(label).removesuffix(" 00:00:00") for label in labels]
        axes.xaxis.set_major_locator(ticker.MaxNLocator(max(20 // max(map(len, texts)), 2), integer=True))
        axes.xaxis.set_major_formatter(lambda at, _: texts[int(at)] if 0 <= at < len(texts) else "")
        return np.arange(len(texts))

    def extreme_rows(self, curves: Array, most: int) -> list[Any]:
        """All rows if there are at most so many. Otherwise those whose row × … curves lie highest and lowest."""
        rows = self.labels("rows").tolist()
        order = curves.reshape(len(curves), -1).mean(axis=1).argsort()
        return rows if len(rows) <= most else [rows[order[-1]], rows[order[0]]]


@dataclass(frozen=True)
class Panel:
    """One part of a decomposition, of some columns, and for a loading the position of its factor."""

    part: str
    columns: range
    factor: int = 0


def _draw_factors(axes: Axes, parts: Curves, columns: range) -> None:
    factors, x = parts.values("factor", "columns", "factor_number", "time"), parts.x_axis(axes, "time")
    for column, colour in zip(columns, cycle(SERIES) if len(columns) > 1 else [INK], strict=False):
        shown = zip(parts.labels("factor_number")[: drawing.MOST_FACTORS], factors[column], DASHES, strict=False)
        for number, factor, dashes in shown:
            label = f"factor {number}"
            if len(columns) > 1:
                label += f", {parts.labels('columns')[column]}"
            if np.isfinite(factor).any():
                axes.plot(
                    x, factor, color=colour, linestyle=dashes, linewidth=1.3 if len(x) < 150 else 0.7, label=label
                )
    title = "The first factors" if np.isfinite(factors[columns, drawing.MOST_FACTORS :]).any() else "Factors"
    axes.set(title=title if len(columns) > 1 else parts.titled(title, columns[0]), ylabel="Standard deviations")


def _draw_column_effects(axes: Axes, parts: Curves) -> None:
    x, names = parts.x_axis(axes, "grid"), parts.labels("columns")
    lines = cycle(product((INK, "#882255", "#999933", "#6699CC"), (*DASHES[1:], DASHES[0])))
    for name, curve, (colour, dashes) in zip(
        names, parts.values("column_effect", "columns", "grid"), lines, strict=False
    ):
        axes.plot(x, curve, color=colour, linestyle=dashes)
        peak = abs(curve).argmax()
        place: dict[str, Any] = {
            "ha": "right" if peak > len(x) / 2 else "left",
            "va": "bottom" if curve[peak] > 0 else "top",
        }
        axes.annotate(style.short(str(name)), (x[peak], curve[peak]), size="small", **place)
    axes.margins(y=0.15)
    axes.set(title=f"Effects of {parts.name('columns')}", ylabel="Effect")


def _draw(axes: Axes, parts: Curves, panel: Panel) -> None:
    column = panel.columns[0]
    if panel.part == "factor":
        _draw_factors(axes, parts, panel.columns)
    elif panel.part == "column_effect":
        _draw_column_effects(axes, parts)
    elif panel.part == "eigenvalue":
        kept = int(parts.values("factor_count", "columns")[column])
        eigenvalues = parts.values("eigenvalue", "columns", "rank")[column]
        drawing.scree(axes, eigenvalues, kept, SERIES[0], parts.labels("rank").to_numpy())
        axes.set(title=parts.titled("Eigenvalues", column), ylabel="Eigenvalue (log scale)")
    elif panel.part == "grand_effect":
        axes.plot(parts.x_axis(axes, "grid"), parts.values("grand_effect", "grid"), color=INK)
        axes.set(title="Grand effect", ylabel=parts.quantity)
    else:
        effects = parts.values("row_effect", "rows", "grid")
        if panel.part == "loading":
            curves = parts.values("loading", "columns", "factor_number", "rows", "grid")[column, panel.factor]
            title = parts.titled(f"Loadings of factor {parts.labels('factor_number')[panel.factor]}", column)
        elif panel.part == "interaction":
            curves = parts.values("interaction", "columns", "rows", "grid")[column]
            title = parts.titled("Interaction", column)
        else:
            curves, title = effects, f"Effects of {parts.name('rows')}"
        if np.isnan(curves).all():
            axes.set_axis_off()
            axes.text(0.5, 0.5, "no such factor", ha="center", transform=axes.transAxes)
        else:
            rows, shown = parts.labels("rows").tolist(), parts.extreme_rows(effects, len(SERIES))
            drawing.row_curves(axes, parts.x_axis(axes, "grid"), curves, rows, shown)
        axes.set(title=title, ylabel="Loading" if panel.part == "loading" else "Effect")


def _is_shown(parts: Curves, part: str) -> bool:
    """The effects of a panel's only row or column are zero, and their rounding error is not worth a panel."""
    if part not in ("row_effect", "column_effect", "interaction"):
        return True
    largest = np.abs(parts.values("grand_effect", "grid")).max()
    return parts.has(part) and bool(abs(parts.result[parts.name(part)]).max() > ROUNDING * largest)


def _rows_of_panels(parts: Curves, part: str | None) -> list[list[Panel]]:
    """The main effects side by side, and then a row for each further part, with a panel for each column."""
    every = range(len(parts.labels("columns")))
    each = [range(column, column + 1) for column in every]
    factors = range(min(len(parts.labels("factor_number")), drawing.MOST_FACTORS))
    wanted = [part] if part else [name for name in PARTS[:-1] if _is_shown(parts, name)]
    rows = [[Panel(name, every) for name in wanted if name in MAIN_EFFECTS]]
    for name in wanted:
        if name not in MAIN_EFFECTS:
            rows += [[Panel(name, one, factor) for one in each] for factor in (factors if name == "loading" else [0])]
    rows = [row for row in rows if row]
    if len(every) > 1:
        return rows
    panels = [panel for row in rows for panel in row]
    across = 2 if len(panels) == 4 else 3
    return [panels[first : first + across] for first in range(0, len(panels), across)]


def decomposition_figure(result: xr.Dataset, ax: Any, part: str | None) -> Figure:
    """The effects, the loadings and the factors, or one part."""
    parts = Curves(result)
    rows = _rows_of_panels(parts, part and checked_name(part, PARTS, "part"))
    if is_single(ax) and part in (None, "factor"):
        rows = [[Panel("factor", range(len(parts.labels("columns"))))]]
    canvas, panels = Canvas.of(ax, list(map(len, rows)), 1.9), [panel for row in rows for panel in row]
    for axes, panel in zip(canvas.axes, panels, strict=True):
        _draw(axes, parts, panel)
        if canvas.is_new and panel.columns[0] % MOST_ACROSS:
            axes.set_ylabel("")
    return canvas.finish()


def curve_forecast_figure(result: xr.Dataset, ax: Any) -> Figure:
    """For each column, the rows' curves at the last time, with the bands of those in colour."""
    ahead = Curves(result)
    forecast, rows = ahead.values("forecast", *ROLES)[:, :, -1], ahead.labels("rows").tolist()
    shown, canvas = ahead.extreme_rows(forecast, 3), Canvas.of(ax, [forecast.shape[1]], 2.4)
    time = str(ahead.labels("time")[-1]).removesuffix(" 00:00:00")
    for column, axes in enumerate(canvas.axes):
        x = ahead.x_axis(axes, "grid")
        drawing.row_curves(axes, x, forecast[:, column], rows, shown)
        for row, colour in zip(map(rows.index, shown), SERIES if ahead.has("lower") else (), strict=False):
            levels = ahead.labels("level").to_numpy()
            chosen = [levels.argmax()] if len(shown) > 1 else slice(None)
            lower, upper = (ahead.values(side, "level", *ROLES)[chosen, row, column, -1] for side in ("lower", "upper"))
            drawing.bands(axes, x, lower, upper, levels[chosen], colour, named=colour == SERIES[0])
        axes.set_title(
            ahead.titled(style.wrapped(f"Forecast for {time}", 60 // min(len(canvas.axes), MOST_ACROSS)), column)
        )
    canvas.axes[0].set_ylabel(ahead.quantity)
    return canvas.finish()
