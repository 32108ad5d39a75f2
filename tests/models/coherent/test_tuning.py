"""The programs that choose the shipped constants and weigh the model's parts."""

import pandas as pd
from benchmarks.ablation import row
from benchmarks.tuning import GRIDS, tune

from mortflow.models.coherent.assumptions import Assumptions


def test_a_unit_is_scored_with_what_the_others_chose():
    best = {"A": 0.1, "B": 0.1, "C": 0.4}

    def rows(assumptions):
        losses = [1 + 10 * (assumptions.gaps.sd - sd) ** 2 for sd in best.values()]
        return pd.DataFrame({"figure": "error", "unit": list(best), "loss": losses})

    constants, figures = tune({"gaps.sd": (0.4, 0.1, 0.2, 0.25)}, rows)
    assert constants.loc["gaps.sd"].tolist() == [0.2, Assumptions().gaps.sd, 0]
    assert figures.loc["error", ["chosen", "left out"]].round(3).tolist() == [1.2, 1.45]


def test_the_shipped_constants_lie_on_their_grids():
    shipped = {name: value for name, value, *_ in Assumptions().described()}
    assert not [name for grid in GRIDS.values() for name, values in grid.items() if shipped[name] not in values]


def test_a_part_is_judged_by_the_figures_in_which_less_is_better():
    ratios = {("ten_years", "sweden"): 1.21, ("ten_years", "mexico"): 1.0, ("small_areas", "sweden today: held"): 2.0}
    found = row(pd.Series(ratios | {("small_areas", "sweden today: score"): 0.9}))
    assert list(found.values()) == ["", "", "1.100", "0.900", "", "1.210 (ten_years sweden)"]
