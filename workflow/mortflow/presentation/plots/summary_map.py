"""One year of a summary as a map."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.path import Path

from mortflow.core.arrays import BOTH, Array
from mortflow.core.errors import InputError
from mortflow.core.files import PathLike
from mortflow.data.auxiliary.maps.outlines import flat_map
from mortflow.data.regions import Merges
from mortflow.presentation import style
from mortflow.presentation.plots.canvas import Canvas
from mortflow.presentation.plots.summary import footnote, quantity, sex_name

NO_DATA = "#E4E4E4"


def _outline(polygons: list[list[Array]]) -> Path:
    """Matplotlib leaves a hole open only if its ring runs the other way round than the outer one."""
    rings = []
    for polygon in polygons:
        for number, ring in enumerate(polygon):
            x, y = ring.T
            turned = ring[::-1] if (x @ np.roll(y, 1) > y @ np.roll(x, 1)) == bool(number) else ring
            rings.append(Path(np.r_[turned, turned[:1]] * [1, -1], closed=True))
    return Path.make_compound_path(*rings)


def summary_map(summary: xr.Dataset, ax: Any, path: PathLike, map_key: str | None) -> Figure:
    """The regions, or the groups where the selection has no regions. Without a total, each sex gets a panel."""
    kinds = summary.kind.values
    areas = summary.isel(area=kinds == ("region" if "region" in kinds else "group"))
    if not areas.sizes["area"]:
        raise InputError("a map needs regions, and the selection holds only the nation. Select some, or all areas.")
    estimated = np.flatnonzero(areas.basis_of_year.values == "estimate")
    shown = areas.isel(year=estimated[-1] if len(estimated) else -1)
    sexes = [BOTH] if BOTH in shown.sex.values else shown.sex.values.tolist()
    values = shown.value.sel(sex=sexes).transpose("sex", "area").values
    flat = flat_map(path, shown.area.values.tolist(), map_key, Merges.of(summary), "map")
    outlines = [_outline(polygons) for polygons in flat.polygons]
    width, height = np.ptp(flat.points, axis=0)
    canvas = Canvas.of(ax, [len(sexes)], min(0.8 * style.WIDTH / len(sexes) * height / max(width, 1), 5.5))
    colours = colormaps["viridis"].with_extremes(bad=NO_DATA)
    for axes, sex, of_sex in zip(canvas.axes, sexes, values, strict=True):
        fill = np.array([np.nan if region is None else of_sex[region] for region in flat.regions])
        border = min(0.5, 4 / np.sqrt(len(outlines)))
        shapes = PathCollection(outlines, array=fill, cmap=colours, edgecolor="white", linewidth=border)
        shapes.set_clim(np.nanmin(values), np.nanmax(values))
        axes.add_collection(shapes, autolim=False)
        for left, top, right, bottom in flat.insets:
            frame = Rectangle((left, -bottom), right - left, bottom - top, fill=False, color="grey", linewidth=0.5)
            axes.add_patch(frame).set_clip_on(False)
        axes.set(xlim=(0, width), ylim=(-height, 0), aspect="equal")
        axes.set_title(f"{sex_name(sex).capitalize()}, {shown.year.item()} ({shown.basis_of_year.item()})")
        axes.set_axis_off()
    canvas.axes[0].figure.colorbar(
        shapes, ax=canvas.axes, label=style.wrapped(quantity(summary)), shrink=0.7, panchor=False
    )
    note = footnote(summary)
    if None in flat.regions:
        note += " Grey areas have no data."
    if len(flat.insets):
        note += " Insets have scales of their own."
    return canvas.finish(footnote=note)
