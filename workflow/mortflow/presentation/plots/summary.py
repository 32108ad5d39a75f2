"""A summary as a chart over the years."""

from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortflow.core.arrays import BOTH
from mortflow.core.errors import InputError
from mortflow.core.part_of_deaths import reason
from mortflow.core.tables import row_marks
from mortflow.presentation import drawing, style
from mortflow.presentation.palette import INK, SERIES
from mortflow.presentation.plots.canvas import Canvas, is_single

MOST_AREAS = 4  # that each get a colour and bands
UNITS = {"year": " (years)", "1e-5 year-1": " (per 100,000)"}


def as_summary(result: Any) -> xr.Dataset:
    """A summary over area × sex × year, at one age if it has any, whatever was selected from it."""
    if isinstance(result, xr.Dataset) and "prefecture" in result.coords and "area" not in result.coords:
        result = result.rename(prefecture="area")
    if not isinstance(result, xr.Dataset) or "value" not in result or {"area", "sex", "year"} - set(result.coords):
        raise InputError(
            "plot takes a whole result of summarise, annuity, decompose or forecast_curves, or a selection from one "
            "that keeps its labels. To plot an outlook, summarise it first."
        )
    summary = result[[name for name in ("value", "underlying_lower", "underlying_upper") if name in result]]
    if summary.sizes.get("cause", 1) > 1:
        raise InputError(
            f"plot draws one cause at a time. Select one, as with sel(cause={str(summary.cause.values[0])!r})."
        )
    summary = summary.isel(age=0, cause=0, missing_dims="ignore")
    summary = summary.expand_dims([dim for dim in ("area", "sex", "year") if dim not in summary.dims])
    if "kind" not in summary.coords:
        summary = summary.assign_coords(kind="region")
    if "basis_of_year" not in summary.coords:
        summary = summary.assign_coords(basis_of_year="forecast" if "origin" in result.attrs else "estimate")
    by_label = {"kind": summary.kind.broadcast_like(summary.area)}
    by_label["basis_of_year"] = summary.basis_of_year.broadcast_like(summary.year)
    return summary.assign_coords({name: coord.variable for name, coord in by_label.items()}).sortby("year").load()


def quantity(summary: xr.Dataset) -> str:
    """What a summary's values are, with their age and units."""
    name = summary.value.attrs.get("long_name", "value")
    age = f" at {int(summary.age) or 'birth'}" if "age" in summary.coords else ""
    cause = f", {summary.cause.item()}" if "cause" in summary.coords else ""
    return f"{name[:1].upper()}{name[1:]}{age}{cause}{UNITS.get(summary.value.attrs.get('units', ''), '')}"


def sex_name(sex: str) -> str:
    """For a title or a legend."""
    return "both sexes" if sex == BOTH else sex


def footnote(summary: xr.Dataset) -> str:
    """The source, and any caution."""
    marks = row_marks(summary.attrs)
    said = [f"{key.title()}: {marks[key].rstrip('.')}." for key in ("source", "caution") if key in marks]
    return " ".join([*said, reason(summary.attrs)]).strip()


def _featured(summary: xr.Dataset) -> list[int]:
    """The positions of the areas that get a colour: all of a few, or else the nation, or else the two extremes."""
    kinds, means = summary.kind.values.tolist(), summary.value.mean(["sex", "year"]).values
    if sorted(kinds) == ["nation", "region"] and np.isclose(*means):  # A lone region is its own nation.
        return [kinds.index("region")]
    if len(kinds) <= MOST_AREAS:
        return list(range(len(kinds)))
    return [kinds.index("nation")] if "nation" in kinds else [int(np.nanargmax(means)), int(np.nanargmin(means))]


def _area_name(area: xr.Dataset) -> str:
    return "All regions" if area.kind == "nation" else str(area.area.item())


def _draw_series(axes: Axes, series: xr.Dataset, colour: str, label: str | None) -> None:
    """The estimates as a line and the forecast as a dashed one, each with its bands. One series alone is explained."""
    years, is_forecast = series.year.values, series.basis_of_year.values == "forecast"
    if "underlying_lower" in series:
        lower, upper = (series[f"underlying_{side}"].transpose(..., "year").values for side in ("lower", "upper"))
        levels = np.atleast_1d(series.level.values)
        widest = [levels.argmax()] if label else slice(None)  # Several bands of several series would hide each other.
        bounds = np.atleast_2d(lower)[widest], np.atleast_2d(upper)[widest], levels[widest]
        drawing.bands(axes, years, *bounds, colour, named=not label)
    ahead = is_forecast | np.r_[is_forecast[1:], False]  # It starts from the last estimate.
    for part, dashes, name in ((~is_forecast, "solid", "estimate"), (ahead, "dashed", "forecast")):
        if part.any():
            line: dict[str, Any] = {"color": colour, "linestyle": dashes, "marker": "o" if part.sum() == 1 else ""}
            axes.plot(years[part], series.value.values[part], label=None if label else name, **line)
            if label and name not in axes.get_legend_handles_labels()[1]:
                axes.plot([], [], color=INK, linestyle=dashes, label=name)
    if label:
        axes.plot([], [], "s", color=colour, markersize=6, label=label)


def summary_chart(summary: xr.Dataset, ax: Any) -> Figure:
    """A panel for each sex, or all in the one that the user gave."""
    sexes, featured = summary.sex.values.tolist(), _featured(summary)
    if len(sexes) == 3 and (ax is None or np.size(ax) != 3):
        sexes.remove(BOTH)
    panels = [sexes] if is_single(ax) else [[sex] for sex in sexes]
    if len(featured) * len(panels[0]) > len(SERIES):
        raise InputError(
            "so many areas and sexes cannot be told apart in one ax. Select one sex, or give an ax for each."
        )
    canvas = Canvas.of(ax, [len(panels)], 3)
    others = summary.value.isel(area=summary.kind.values == "region").drop_sel(
        area=summary.area.values[featured], errors="ignore"
    )
    for axes, of_panel in zip(canvas.axes, panels, strict=True):
        chosen = [summary.isel(area=area).sel(sex=sex) for area, sex in product(featured, of_panel)]
        for number, series in enumerate(chosen):
            names = [style.legend_name(_area_name(series))] * (len(featured) > 1)
            names += [sex_name(series.sex.item())] * (len(of_panel) > 1)
            _draw_series(axes, series, SERIES[number], ", ".join(names) or None)
        if others.size and len(of_panel) == 1:
            curves = others.sel(sex=of_panel[0]).transpose("area", "year").values
            noun = "other regions" if len(featured) > 1 else "regions"
            drawing.grey_curves(axes, summary.year.values, curves, f"{len(curves):,} {noun}")
        title = [_area_name(chosen[0])] * (len(featured) == 1) + [sex_name(of_panel[0])] * (len(of_panel) == 1)
        if len(chosen) > 1 and "underlying_lower" in summary:
            title.append(f"with {100 * float(summary.level.max()):g}% bands")
        text = ", ".join(title)
        axes.set(title=text[:1].upper() + text[1:], xlabel="Year")
        style.whole_numbers(axes.xaxis)
    canvas.axes[0].set_ylabel(style.wrapped(quantity(summary)))
    if canvas.is_new:
        limits = np.array([axes.get_ylim() for axes in canvas.axes])
        for axes in canvas.axes:
            axes.set_ylim(limits.min(), limits.max())
    return canvas.finish(footnote=footnote(summary))
