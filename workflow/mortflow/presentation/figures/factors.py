"""Figures of the functional factor model, fitted to all years."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortflow.presentation import drawing, shown_factor_model, style
from mortflow.presentation.palette import DASHES, INK, MODEL_COLOURS
from mortflow.presentation.results import Results, Run, label


def _fit(results: Results) -> tuple[list[Run], xr.Dataset, range]:
    """The shown model's runs, its last window, and the numbers of the factors to draw."""
    runs = [run for run in results.study.runs if run[0] == shown_factor_model(results.study)]
    fit = results.cube("factors", runs[0]).isel(origin=-1)
    return runs, fit, range(1, min(max(int(fit.factor_count.max()), 1), drawing.MOST_FACTORS) + 1)


def _name_panel(axes: Axes, fit: xr.Dataset, sex: str, number: int) -> None:
    count = int(fit.factor_count.sel(sex=sex))
    if number <= count:
        axes.set_title(f"{sex.title()}: factor {number} of {count}")
    else:
        axes.set_axis_off()
        axes.text(0.5, 0.5, f"{sex.title()}: no factor {number}", ha="center", transform=axes.transAxes)


def loadings(results: Results) -> Figure:
    """A row for each factor."""
    runs, fit, numbers = _fit(results)
    figure, grid = style.panels(len(numbers), len(results.sexes))
    for row, number in zip(grid, numbers, strict=True):
        for axes, sex in zip(row, results.sexes, strict=True):
            drawing.prefecture_curves(axes, fit.loading.sel(sex=sex, factor_number=number), results.shown)
            _name_panel(axes, fit, sex, number)
            axes.set_ylabel("Loading on ln(rate)")
    style.legend(figure, f"Loadings of {runs[0][0]}")
    return figure


def factors(results: Results) -> Figure:
    """Each factor with every forecaster's forecast."""
    runs, fit, numbers = _fit(results)
    figure, grid = style.panels(len(numbers), len(results.sexes))
    for row, number in zip(grid, numbers, strict=True):
        for axes, sex in zip(row, results.sexes, strict=True):
            at = {"sex": sex, "factor_number": number}
            axes.plot(fit.year, fit.factor.sel(at), color=INK, label="estimated")
            for run in runs:
                ahead = results.cube("factor_forecasts", run).factor_forecast.isel(origin=-1).sel(at)
                line = {"color": MODEL_COLOURS[run[0]], "linestyle": DASHES[run[1]], "label": label(run)}
                axes.plot(ahead.origin + ahead.horizon, ahead, marker="." if len(ahead) == 1 else "", **line)
            axes.set_xlabel("Year")
            _name_panel(axes, fit, sex, number)
            style.whole_numbers(axes.xaxis)
            axes.set_ylabel("Standard deviations")
    style.legend(figure)
    return figure


def eigenvalues(results: Results) -> Figure:
    """The scree plot."""
    runs, fit, _ = _fit(results)
    figure, (row,) = style.panels(1, len(results.sexes))
    for axes, sex in zip(row, results.sexes, strict=True):
        count = int(fit.factor_count.sel(sex=sex))
        drawing.scree(axes, fit.eigenvalue.sel(sex=sex).values, count, MODEL_COLOURS[runs[0][0]])
        noun = "factor" if count == 1 else "factors"
        axes.set_title(f"{sex.title()}: {count} {noun} chosen")
    row[0].set_ylabel("Eigenvalue (ln(rate)², log scale)")
    style.legend(figure, f"Eigenvalues of {runs[0][0]}")
    return figure
