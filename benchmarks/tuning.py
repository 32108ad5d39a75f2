"""Choose the constants of `coherent` and `paths`: python -m benchmarks.tuning REFERENCE_FOLDER [STAGE ...]

Each stage searches a grid, one constant at a time, for the least geometric mean of some figures of the scorecard. It
then repeats the search without each country or panel in turn, and scores that one with what the others chose.
"""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import scorecard
from benchmarks import tuning_losses as losses
from mortflow.models.coherent.assumptions import Assumptions

Grid = Mapping[str, Sequence[Any]]
Choice = tuple[Any, ...]  # a value for each constant of a grid
Rows = Callable[[Assumptions], pd.DataFrame]  # of figure, unit and loss
LEAST_GAIN = 0.001  # for which the search leaves a value

# A search starts from each constant's first value, which is that of 0.3.0 or else a first guess. How fast the reference
# improves and how fast a lag closes are not searched: the countries share their eras, so hindsight would set them.
# Nor is the prior of the gaps' slopes: a wider one makes a region's long run jump between origins, which no score sees.
GRIDS: dict[str, Grid] = {
    "centre": {
        "long_run.shortfall_sd": (0.015, 0.01, 0.02, 0.03),
        "long_run.hand_over": ((5, 20), (3, 18), (8, 23)),  # A shorter one would need improvement that nobody has had.
        "long_run.persistence": (0.88, 0.8, 0.84, 0.92),
        "trend.recent_share": (0.7, 0.4, 1.0),
    },
    "bounds": {
        "long_run.leader_sd": (0.04, 0.025, 0.032, 0.05),
        "long_run.laggard_sd": (0.15, 0.1, 0.2, 0.27),
        "long_run.male_factor": (1.0, 1.2, 1.4),
        "error_fit.own_decade_share": (0.25, 0.0, 0.5),
        "long_run.slope_sd": (0.009, 0.007, 0.011),
        "errors.national_power": (1.6, 1.0, 1.3),
        "errors.later_power": (0.5, 0.25),
        "shocks.median": (0.14, 0.1, 0.07),
    },
    "gaps": {
        "gaps.passing_sd": (0.015, 0.025, 0.04),
        "gaps.step_sd": (0.006, 0.009, 0.014),
        "gaps.slope_persistence": (0.93, 0.85),
        "gaps.tail_freedom": (4, 10),
        "shrinkage.log_sd": (0.7, 0.5),
    },
}


def assumptions_of(grid: Grid, choice: Choice) -> Assumptions:
    """The shipped ones, but for a choice."""
    changes: dict[str, dict[str, Any]] = {}
    for name, value in zip(grid, choice, strict=True):
        group, key = name.split(".")
        changes.setdefault(group, {})[key] = value
    return Assumptions.of(changes)


def _figures(sums: pd.DataFrame) -> pd.Series:
    by_figure = sums.groupby("figure").sum()
    return by_figure["sum"] / by_figure["count"]


def _mean_log(figures: pd.Series) -> float:
    """The long run's four errors are of one data set, and together count as much as one panel's figure."""
    return float(np.average(np.log(figures), weights=np.where(figures.index.str.startswith("error"), 0.25, 1)))


def search(grid: Grid, loss: Callable[[Choice], float]) -> Choice:
    """The choice that no change of a single constant improves."""
    best, before = tuple(values[0] for values in grid.values()), None
    while best != before:
        before = best
        for i, values in enumerate(grid.values()):
            other = min(((*best[:i], value, *best[i + 1 :]) for value in values), key=loss)
            best = other if loss(other) < loss(best) - LEAST_GAIN else best
    return best


def tune(grid: Grid, rows: Rows) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The constants and the figures, from the `rows` of figure, unit and loss that some assumptions give."""

    def summed(assumptions: Assumptions) -> pd.DataFrame:
        return rows(assumptions).groupby(["unit", "figure"]).loss.agg(["sum", "count"])

    sums = cache(lambda choice: summed(assumptions_of(grid, choice)))

    def without(*units: str) -> Choice:
        return search(grid, lambda choice: _mean_log(_figures(sums(choice).drop(list(units)))))

    chosen, shipped = without(), {name: value for name, value, *_ in Assumptions().described()}
    apart = {unit: without(unit) for unit in sums(chosen).index.unique("unit")}
    agreeing = [sum(choice[i] == value for choice in apart.values()) for i, value in enumerate(chosen)]
    constants = {"chosen": chosen, "shipped": [shipped[name] for name in grid], f"of {len(apart)} agree": agreeing}
    left_out = pd.concat([sums(choice).loc[[unit]] for unit, choice in apart.items()])
    figures = {"shipped": summed(Assumptions()), "chosen": sums(chosen), "left out": left_out}
    table = pd.DataFrame({name: _figures(values) for name, values in figures.items()})
    table.loc["geometric mean"] = np.exp(table.apply(_mean_log))
    return pd.DataFrame(constants, index=list(grid), dtype=object), table


def _all_rows(parts: Sequence[Rows], assumptions: Assumptions) -> pd.DataFrame:
    return pd.concat(part(assumptions) for part in parts)


def main() -> None:
    warnings.simplefilter("ignore")
    card = scorecard.load(Path(sys.argv[1]))
    countries = cache(lambda: losses.country_cases(card))
    parts: dict[str, Callable[[], Sequence[Rows]]] = {
        "centre": lambda: [case.errors for case in countries()] + [one.errors for one in losses.panel_deviances(card)],
        "bounds": lambda: [case.scores for case in (*countries(), *losses.small_area_cases(card))],
        "gaps": lambda: losses.of_regional_fits(card),
    }
    for stage in sys.argv[2:] or GRIDS:
        found = tune(GRIDS[stage], partial(_all_rows, parts[stage]()))
        print(stage, *(table.round(4).to_string() for table in found), sep="\n", flush=True)


if __name__ == "__main__":
    main()
