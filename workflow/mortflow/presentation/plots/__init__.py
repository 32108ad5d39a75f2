"""Pictures of the library's results, for a notebook or a script."""

import os
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from mortflow.core.errors import InputError, listing
from mortflow.core.files import PathLike
from mortflow.presentation import style
from mortflow.presentation.plots.curves import curve_forecast_figure, decomposition_figure
from mortflow.presentation.plots.summary import as_summary, summary_chart
from mortflow.presentation.plots.summary_map import summary_map


def _check_selection(result: xr.Dataset) -> None:
    if empty := [dim for dim, size in result.sizes.items() if not size]:
        raise InputError(f"the selection is empty along {listing(empty)}. Select labels that the result has.")
    if {"lower", "underlying_lower"} & set(result) and not {"level", "level_"} & set(result.coords):
        raise InputError("the bounds have lost their level. Select it without drop=True.")


def plot(
    result: xr.Dataset,
    *,
    ax: Any = None,
    map: PathLike | None = None,
    map_key: str | None = None,
    part: str | None = None,
) -> Figure:
    """Draw a summary as a chart or a map, or the parts of a decomposition. Choose what to show with `sel`.

    Parameters
    ----------
    result
        A summary, from `summarise`, `annuity` or a study's `indicators/`, or a result of `decompose` or
        `forecast_curves`. A chart of over four areas shows the nation, with the regions in grey. Of several ages it
        shows the first. Of a decomposition's factors, the first three are shown.
    ax
        Matplotlib axes to draw in: one, or as many as the figure would have panels. A single one gets all the sexes
        of a summary, and the factors of a decomposition.
    map, map_key
        The path of a GeoJSON file or a shapefile, for a map of a summary, and the property that holds the regions
        where several fit. Unless you select others, it shows both sexes in the last estimated year, or else the last.
    part
        One variable of a decomposition, such as "row_effect", "loading", "factor" or "eigenvalue".

    Returns
    -------
    Figure
        A matplotlib figure. That of `ax` is returned as it is, and a new one also names the source and any caution.

    Examples
    --------
    >>> whole = mortflow.forecast(mortflow.simulate(prefectures=3, years=(2011, 2020)), 5, with_estimates=True)
    >>> figure = mortflow.plot(mortflow.summarise(whole).sel(area="all", age=65))
    >>> [axes.get_title() for axes in figure.axes]
    ['All regions, female', 'All regions, male']
    """
    is_of_curves = isinstance(result, xr.Dataset) and "grid_name" in result.attrs and "factors" in result.attrs
    is_decomposition = is_of_curves and "model" not in result.attrs
    if part is not None and not is_decomposition:
        raise InputError("part is for a result of decompose. Select from any other with sel().")
    if map is not None and (is_of_curves or not isinstance(map, str | os.PathLike)):
        raise InputError("map is for a summary of regions, and is the path of a file with their outlines.")
    if isinstance(result, xr.Dataset):
        _check_selection(result)
    if not is_of_curves:
        result = as_summary(result)
    labels = [str(label) for coord in result.coords.values() if coord.dtype.kind in "OU" for label in coord.values.flat]
    with style.styled([*labels, *(str(text) for text in result.attrs.values())], look=ax is None):
        if is_decomposition:
            figure = decomposition_figure(result, ax, part)
        elif is_of_curves:
            figure = curve_forecast_figure(result, ax)
        else:
            figure = summary_chart(result, ax) if map is None else summary_map(result, ax, map, map_key)
        if ax is None:
            figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
    return figure
