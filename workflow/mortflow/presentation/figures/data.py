"""Figures of the curves and of their decomposition."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mortflow.presentation import drawing, style
from mortflow.presentation.palette import INK, OTHERS, SERIES
from mortflow.presentation.results import Results

EFFECT = "Effect on ln(rate)"


def rainbow(results: Results) -> Figure:
    """A row for each chosen prefecture: observed beside smoothed, for each sex."""
    data = results.smoothed.sel(prefecture=results.shown).load()
    kinds = {"observed": np.log(data.observed_rate.where(data.observed_rate > 0)), "smoothed": data.log_rate}
    columns = [(sex, kind) for sex in results.sexes for kind in kinds]
    figure, grid = style.panels(len(results.shown), len(columns), 1.75, sharex=True, sharey=True)
    for row, name in zip(grid, results.shown, strict=True):
        for axes, (sex, kind) in zip(row, columns, strict=True):
            curves = kinds[kind].sel(prefecture=name, sex=sex).values
            points = np.stack(np.broadcast_arrays(results.ages.midpoints, curves), axis=-1)
            lines = LineCollection(list(points), array=data.year.values, cmap="viridis", linewidth=0.5)
            axes.add_collection(lines)
            axes.autoscale_view()
            axes.set_title(f"{style.short(name)}\n{sex}, {kind}", size=7.5)
        row[0].set_ylabel(style.LOG_RATE, size=7)
    for axes in grid[-1]:
        axes.set_xlabel(style.AGE)
        style.whole_numbers(axes.yaxis)
    style.whole_numbers(figure.colorbar(lines, ax=grid, label="Year", aspect=15 * len(grid), pad=0.02).ax.yaxis)
    return figure


def two_way_effects(results: Results) -> Figure:
    """The grand, prefecture and sex effects."""
    effects = results.cube("effects").isel(origin=-1)
    figure, ((grand, prefecture, sex),) = style.panels(1, 3, 2.2)
    grand.plot(results.ages.midpoints, effects.grand_effect, color=INK)
    grand.set(title="Grand effect", xlabel=style.AGE, ylabel=style.LOG_RATE)
    drawing.prefecture_curves(prefecture, effects.prefecture_effect.round(10), results.shown)
    prefecture.set(title=results.worded("Prefecture effects"), ylabel=EFFECT)
    for name, dashes in zip(results.sexes, ("dashed", "dotted"), strict=False):
        sex.plot(
            results.ages.midpoints, effects.sex_effect.sel(sex=name).round(10), color=INK, linestyle=dashes, label=name
        )
    sex.set(title="Sex effects", xlabel=style.AGE, ylabel=EFFECT)
    style.legend(figure, columns=3)
    return figure


def one_way_effects(results: Results) -> Figure:
    """The interaction, by sex."""
    effects = results.cube("effects").isel(origin=-1)
    figure, (row,) = style.panels(1, len(results.sexes), 2.3, sharey=True)
    for axes, sex in zip(row, results.sexes, strict=True):
        # With one region or one sex the effect is zero, and its rounding error is not worth an axis.
        drawing.prefecture_curves(axes, effects.interaction.sel(sex=sex).round(10), results.shown)
        axes.set_title(f"One-way effects, {sex}")
    row[0].set_ylabel(EFFECT)
    style.legend(figure)
    return figure


def variance_shares(results: Results) -> Figure:
    """The terms' shares, stacked over age."""
    shares = results.cube("interpretation").variance_share.transpose("term", "age")
    figure, ((axes,),) = style.panels(1, 1, 2.6)
    colours = [SERIES[0], SERIES[3], SERIES[1], SERIES[2], OTHERS]
    axes.stackplot(
        results.ages.midpoints,
        100 * shares.values,
        labels=list(map(results.worded, shares.term.values)),
        colors=colours,
        linewidth=0,
    )
    axes.set(xlabel=style.AGE, ylabel="Share of the variation in ln(rate) (%)", ylim=(0, 100))
    axes.margins(x=0)
    style.legend(figure)
    return figure
