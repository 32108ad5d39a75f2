"""The registry of tables and figures. The workflow reads it while planning, so it imports nothing heavy."""

from collections.abc import Callable
from dataclasses import dataclass

from mortflow.config import Study
from mortflow.models import MODELS

TABLES = {
    "point": "presentation.tables:point_tables",
    "interval": "presentation.tables:interval_tables",
    "leaderboard": "presentation.tables:leaderboard_tables",
    "prefectures": "presentation.tables:prefecture_tables",
}
MOST_ON_ONE_PAGE = 1_000  # regions. The report of more has parts, which parts.py describes.
PARTS_OF_A_KIND = 32  # whatever the data, since a rule's outputs are named before they are read


def part_name(kind: str, number: int) -> str:
    """One of a large report's parts, which is of "areas" or of "years"."""
    return f"{kind}-{number:02}"


REPORT_PARTS = [part_name(kind, number) for kind in ("areas", "years") for number in range(PARTS_OF_A_KIND)]


@dataclass(frozen=True)
class Plot:
    """`draw` names a function from `Results` to a figure."""

    draw: str
    caption: str
    of_fits: bool = False  # whether it shows the data or a fit, and so need not wait for the backtest
    shown: Callable[[Study], object] = bool


def shown_factor_model(study: Study) -> str | None:
    """The study's first functional factor model, which the factor figures show."""
    return next(
        (name for name in study.models if getattr(MODELS[name], "fit", "").endswith(":functional_factor_model")), None
    )


def actuarial_models(study: Study) -> list[str]:
    """The study's models that are fitted to the nation's counts."""
    return [name for name in study.models if "counts" in MODELS[name].needs]


FIGURES = {
    "rainbow": Plot(
        "presentation.figures.data:rainbow", "Observed and smoothed log death rates, one curve a year.", True
    ),
    "two_way_effects": Plot(
        "presentation.figures.data:two_way_effects", "The grand, region and sex effects over all years.", True
    ),
    "one_way_effects": Plot(
        "presentation.figures.data:one_way_effects", "Each region's effect within a sex, after the others.", True
    ),
    "variance_shares": Plot(
        "presentation.figures.data:variance_shares", "Each term's share of the variation in log rates.", True
    ),
    "loadings": Plot(
        "presentation.figures.factors:loadings", "The loadings of the common factors.", True, shown_factor_model
    ),
    "factors": Plot(
        "presentation.figures.factors:factors", "The common factors and their forecasts.", True, shown_factor_model
    ),
    "eigenvalues": Plot(
        "presentation.figures.factors:eigenvalues", "The leading eigenvalues, and those kept.", True, shown_factor_model
    ),
    "excess": Plot(
        "presentation.figures.fits:excess",
        "The excess that coherent puts down to shocks.",
        True,
        lambda s: "coherent" in s.models,
    ),
    "residuals": Plot(
        "presentation.figures.fits:residuals",
        "Residuals by age and year. A diagonal is a cohort.",
        True,
        actuarial_models,
    ),
    "point_errors": Plot(
        "presentation.figures.scores:point_errors", "RMSFE and MAFE by horizon, averaged over regions."
    ),
    "interval_scores": Plot("presentation.figures.scores:interval_scores", "Coverage and interval score, by horizon."),
    "coverage_by_age": Plot("presentation.figures.scores:coverage_by_age", "Coverage of the intervals, by age."),
    "confidence_sets": Plot(
        "presentation.figures.scores:confidence_sets", "In how many regions each model is in the confidence set."
    ),
    "fan_rates": Plot(
        "presentation.figures.fans:rates", "Death rates at chosen ages, with the forecast and its bands."
    ),
    "fan_life_expectancy": Plot(
        "presentation.figures.fans:life_expectancy", "Life expectancy, with the forecast and its bands."
    ),
}


def figures_of(study: Study) -> list[str]:
    """The figures that a study has the results for."""
    return [name for name, plot in FIGURES.items() if plot.shown(study)]
