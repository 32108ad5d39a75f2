"""Figures of the backtest."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortflow.presentation import style
from mortflow.presentation.palette import DASHES, INK, METHOD_COLOURS, MODEL_COLOURS
from mortflow.presentation.results import BREAKDOWN, Results, label, percent

MOST_LABELLED_HORIZONS = 12


def point_errors(results: Results) -> Figure:
    """A row for each metric."""
    point = results.table("point")
    figure, grid = style.panels(2, len(results.sexes), 2.3, sharex=True)
    for row, metric in zip(grid, ("rmsfe", "mafe"), strict=True):
        for axes, sex in zip(row, results.sexes, strict=True):
            for run, of_run in point[point.sex == sex].groupby(["model", "forecaster"], sort=False):
                line = {"color": MODEL_COLOURS[run[0]], "linestyle": DASHES[run[1]], "label": label(run)}
                axes.plot(of_run.horizon, 1000 * of_run[metric], marker=".", **line)
            errors = 1000 * point[point.sex == sex][metric]
            in_view = errors[errors <= BREAKDOWN * errors.median()]
            if off_scale := len(in_view) < len(errors):
                axes.set_ylim(0.9 * in_view.min(), 1.05 * in_view.max())
            axes.set_title(f"{metric.upper()}, {sex}" + f" (cut off; the highest is {errors.max():,.0f})" * off_scale)
            style.whole_numbers(axes.xaxis)
        row[0].set_ylabel(f"Error (deaths {style.PER_1000})")
    for axes in grid[-1]:
        axes.set_xlabel(style.HORIZON)
    style.legend(figure)
    return figure


def _nominal(axes: Axes, level: float) -> None:
    axes.axhline(100 * level, color=INK, linestyle="dotted", linewidth=1, label="nominal level")


def interval_scores(results: Results) -> Figure:
    """For each level, a row of coverages and a row of scores."""
    table, levels = results.table("interval"), sorted(results.study.intervals.levels)[-2:]
    table = table[(table.model == results.study.first_run[0]) & (table.forecaster == results.study.first_run[1])]
    figure, grid = style.panels(2 * len(levels), len(results.sexes), 1.8, sharex=True, sharey="row")
    for coverages, scores, level in zip(grid[::2], grid[1::2], levels, strict=True):
        for coverage, score, sex in zip(coverages, scores, results.sexes, strict=True):
            for method, of_method in table[(table.sex == sex) & np.isclose(table.level, level)].groupby(
                "method", sort=False
            ):
                line = {"color": METHOD_COLOURS[method], "marker": ".", "label": method}
                coverage.plot(of_method.horizon, 100 * of_method.ecp, **line)
                score.plot(of_method.horizon, 1000 * of_method.interval_score, **line)
            _nominal(coverage, level)
            coverage.set_title(f"Coverage at {percent(level)}, {sex}")
            score.set_title(f"Interval score at {percent(level)}, {sex}")
            style.whole_numbers(score.xaxis)
        style.log_scale(scores[0])
        coverages[0].set_ylabel("Coverage (%)")
        scores[0].set_ylabel(f"Score ({style.PER_1000}, log scale)")
    for axes in grid[-1]:
        axes.set_xlabel(style.HORIZON)
    style.legend(figure, f"Intervals of {label(results.study.first_run)}", 3)
    return figure


def coverage_by_age(results: Results) -> Figure:
    """A row for each level. Horizons weigh the same."""
    levels = sorted(results.study.intervals.levels)[-2:]
    ecp = (
        results.cube("by_prefecture")
        .ecp_by_age.sel(model=results.study.first_run[0], forecaster=results.study.first_run[1])
        .mean("horizon")
    )
    figure, grid = style.panels(len(levels), len(results.sexes), sharex=True, sharey="row")
    for row, level in zip(grid, levels, strict=True):
        for axes, sex in zip(row, results.sexes, strict=True):
            for method in ecp.method.values:
                curve = 100 * ecp.sel({"method": method}).sel(sex=sex, level=level)
                axes.plot(results.ages.midpoints, curve, color=METHOD_COLOURS[method], linewidth=0.9, label=method)
            _nominal(axes, level)
            axes.set_title(f"Coverage at {percent(level)}, {sex}")
        row[0].set_ylabel("Coverage (%)")
    for axes in grid[-1]:
        axes.set_xlabel(style.AGE)
    style.legend(figure, f"Intervals of {label(results.study.first_run)}", 3)
    return figure


def confidence_sets(results: Results) -> Figure:
    """A heatmap of models by horizon for each forecaster, loss and sex."""
    table, models = results.table("mcs"), results.study.models
    contests, total = table.groupby(["forecaster", "loss"], sort=False), results.smoothed.sizes["prefecture"]
    figure, grid = style.panels(len(contests), len(results.sexes), 0.6 + 0.19 * len(models), sharex=True, sharey=True)
    for row, ((forecaster, loss), contest) in zip(grid, contests, strict=True):
        for axes, sex in zip(row, results.sexes, strict=True):
            wide = contest[contest.sex == sex].pivot(index="model", columns="horizon").loc[models]
            counts, pooled = wide.prefectures_surviving.to_numpy(float), wide.in_set.to_numpy(float) == 1
            extent = (0.5, counts.shape[1] + 0.5, len(models) - 0.5, -0.5)
            image = axes.imshow(counts, cmap="Blues", vmin=0, vmax=total, aspect="auto", extent=extent)
            for (model, step), count in np.ndenumerate(counts):
                number = "–" if np.isnan(count) else f"{count:.0f}"
                text = number * (counts.shape[1] <= MOST_LABELLED_HORIZONS) + "*" * int(pooled[model, step])
                axes.text(
                    step + 1,
                    model,
                    text,
                    size=6.5 if total < 1000 else 5,
                    ha="center",
                    va="center",
                    color="white" if count > 0.6 * total else INK,
                )
            axes.set(title=f"{loss.upper()}, {forecaster}, {sex}", yticks=range(len(models)), yticklabels=models)
            axes.grid(False)
            style.whole_numbers(axes.xaxis)
    for axes in grid[-1]:
        axes.set_xlabel(style.HORIZON)
    bar = figure.colorbar(
        image, ax=grid, label=results.worded(f"Prefectures, of {total}"), aspect=10 * len(grid), pad=0.02
    )
    style.whole_numbers(bar.ax.yaxis)
    figure.suptitle(
        results.worded(
            f"Prefectures whose {percent(1 - results.study.mcs.size)} confidence set keeps the model\n"
            "* in the pooled set    – too few origins to test each prefecture"
        ),
        size=8,
    )
    return figure
