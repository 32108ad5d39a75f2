"""Figures of what a model saw in the past years."""

import numpy as np
from matplotlib.figure import Figure

from mortflow.models import BUILTIN
from mortflow.presentation import actuarial_models, style
from mortflow.presentation.palette import INK, OTHERS, SERIES
from mortflow.presentation.results import Results

LARGEST_RESIDUAL = 4


def excess(results: Results) -> Figure:
    """The excess of each year, by sex."""
    shares = 100 * results.cube("curves", ("coherent", BUILTIN)).excess.load()
    figure, (row,) = style.panels(1, len(results.sexes), 2.3, sharey=True)
    for axes, sex in zip(row, results.sexes, strict=True):
        of_sex = shares.sel(sex=sex)
        axes.fill_between(
            of_sex.year,
            *(f("prefecture") for f in (of_sex.min, of_sex.max)),
            color=OTHERS,
            linewidth=0,
            label=results.worded("range of the prefectures"),
        )
        axes.plot(of_sex.year, of_sex.median("prefecture"), color=INK, label="median", zorder=4)
        for name, colour in zip(results.shown, SERIES, strict=False):
            axes.plot(
                of_sex.year, of_sex.sel(prefecture=name), color=colour, linewidth=0.8, label=style.legend_name(name)
            )
        axes.set(title=sex.title(), xlabel="Year", ylim=(0, max(5, 1.05 * float(shares.max()))))
        style.whole_numbers(axes.xaxis)
    row[0].set_ylabel("Deaths above the underlying level (%)")
    style.legend(figure, "Shocks that coherent expects to pass, as judged in each year", 3)
    return figure


def residuals(results: Results) -> Figure:
    """A row of heatmaps for each of the actuaries' models."""
    models, ages = actuarial_models(results.study), results.ages
    figure, grid = style.panels(len(models), len(results.sexes), 2.1, sharex=True, sharey="row")
    edges = np.r_[ages.starts, ages.firsts[0] + len(ages.by_year)]
    for row, model in zip(grid, models, strict=True):
        cube = results.cube("curves", (model, BUILTIN)).deviance_residual.load()
        fitted, years = np.flatnonzero(cube.notnull().any(["sex", "year"])), cube.year.values
        for axes, sex in zip(row, results.sexes, strict=True):
            limits = {"vmin": -LARGEST_RESIDUAL, "vmax": LARGEST_RESIDUAL}
            values = cube.sel(sex=sex).values.T
            mesh = axes.pcolormesh(
                np.r_[years, years[-1] + 1] - 0.5, edges, values, cmap="RdBu_r", rasterized=True, **limits
            )
            axes.set(title=f"{model}, {sex}", ylim=edges[[fitted[0], fitted[-1] + 1]])
            style.whole_numbers(axes.xaxis)
        row[0].set_ylabel(style.AGE)
    for axes in grid[-1]:
        axes.set_xlabel("Year")
    figure.colorbar(mesh, ax=grid, label="Deviance residual", extend="both", aspect=15 * len(grid), pad=0.02)
    figure.suptitle("Residuals of the nation's deaths: a diagonal is a cohort that the model misses", size=8.5)
    return figure
