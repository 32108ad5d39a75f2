"""Fan charts of the first run's forecasts."""

import textwrap

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortflow.core.tables import row_marks
from mortflow.life.observed import smoothed_note
from mortflow.presentation import drawing, style
from mortflow.presentation.palette import INK, MODEL_COLOURS
from mortflow.presentation.results import Results, label, percent

FAN_AGES = (0, 40, 65, 85)


def _fan(axes: Axes, observed: xr.DataArray, outlook: xr.Dataset, colour: str) -> None:
    axes.plot(observed.year.values, observed.values, ".", color=INK, markersize=2, label="observed")
    axes.plot(outlook.year.values, outlook.forecast.values, color=colour, marker="_", markersize=2, label="forecast")
    lower, upper = (outlook[side].transpose("level", "year").values for side in ("lower", "upper"))
    drawing.bands(axes, outlook.year.values, lower, upper, outlook.level.values, colour)
    style.whole_numbers(axes.xaxis)


def rates(results: Results) -> Figure:
    """A row for each chosen prefecture and sex, and a column for each of a few ages."""
    run = results.study.first_run
    method = results.best_method(run)
    outlook = (
        results.cube("forecasts", run)[["forecast", "lower", "upper"]]
        .sel({"method": method, "prefecture": results.shown})
        .load()
    )
    observed, outlook = 1000 * results.smoothed.observed_rate.sel(prefecture=results.shown).load(), 1000 * outlook
    ages = {results.ages.firsts[i]: results.ages.labels[i] for i in results.ages.holding(FAN_AGES)}
    rows = [(name, sex) for name in results.shown for sex in results.sexes]
    figure, grid = style.panels(len(rows), len(ages), 1.45, sharex=True)
    for row, (name, sex) in zip(grid, rows, strict=True):
        for axes, age in zip(row, ages, strict=True):
            at = {"prefecture": name, "sex": sex, "age": age}
            _fan(axes, observed.sel(at), outlook.sel(at), MODEL_COLOURS[run[0]])
            axes.set_title(f"{style.short(name)}\n{sex}, age {ages[age]}", size=7.5)
            axes.set_ylim(bottom=0)
        row[0].set_ylabel(f"Deaths {style.PER_1000}")
    for axes in grid[-1]:
        axes.set_xlabel("Year")
    covered = results.methods_of(run).ecp[method]
    tested = f"the {percent(results.level)} band covered {covered:.0%} in the backtest"
    style.legend(figure, f"{label(run)} with {method} intervals:\n{tested}")
    return figure


def life_expectancy(results: Results) -> Figure:
    """A row for each chosen prefecture, and a column for each age and sex."""
    run = results.study.first_run
    outlook = results.life_outlook(run).sel(prefecture=results.shown).load()
    tables = results.cube("life_table").sel(prefecture=results.shown)
    observed = tables.life_expectancy.load()
    outlook, bounds = outlook.drop_vars(["lower", "upper"]), {"low": "lower", "high": "upper"}
    columns = [(age, sex) for age in outlook.age.values for sex in results.sexes]
    figure, grid = style.panels(len(results.shown), len(columns), 1.7, sharex=True)
    for row, name in zip(grid, results.shown, strict=True):
        for axes, (age, sex) in zip(row, columns, strict=True):
            at = {"prefecture": name, "sex": sex, "age": age}
            _fan(axes, observed.sel(at), outlook.sel(at).rename(bounds), MODEL_COLOURS[run[0]])
            axes.set_title(f"{style.short(name)}\n{sex}, at {age or 'birth'}", size=7.5)
        row[0].set_ylabel("Life expectancy (years)")
    for axes in grid[-1]:
        axes.set_xlabel("Year")
    underlying = ", with bands for the underlying value" * ("underlying_lower" in outlook)
    brief = row_marks(outlook.attrs).get("caution")  # The whole of it would squeeze the panels.
    caution = textwrap.fill(f"Caution: {brief}", 100) if brief else ""
    lines = [f"Life expectancy under {label(run)}{underlying}", smoothed_note(tables), caution]
    style.legend(figure, "\n".join(filter(None, lines)))
    return figure
