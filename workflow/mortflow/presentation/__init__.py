"""The registry of tables and figures. The workflow reads it while planning, so it imports nothing heavy."""

from dataclasses import dataclass

from mortflow.config import Study
from mortflow.models import MODELS

TABLES = {
    "point": "presentation.tables:point_tables",
    "interval": "presentation.tables:interval_tables",
    "leaderboard": "presentation.tables:leaderboard_tables",
    "prefectures": "presentation.tables:prefecture_tables",
}


@dataclass(frozen=True)
class Plot:
    """`draw` names a function from `Results` to a figure."""

    draw: str
    caption: str
    needs_factors: bool = False


_DATA, _FACTORS, _SCORES, _FANS = (f"presentation.figures.{name}" for name in ("data", "factors", "scores", "fans"))
FIGURES = {
    "rainbow": Plot(f"{_DATA}:rainbow", "Observed and smoothed log death rates, one curve a year."),
    "two_way_effects": Plot(f"{_DATA}:two_way_effects", "The grand, prefecture and sex effects over all years."),
    "one_way_effects": Plot(
        f"{_DATA}:one_way_effects", "Each prefecture's effect within a sex, after the two-way effects."
    ),
    "variance_shares": Plot(f"{_DATA}:variance_shares", "The share of the variation in log rates due to each term."),
    "loadings": Plot(f"{_FACTORS}:loadings", "The loadings of the common factors, one curve a prefecture.", True),
    "factors": Plot(f"{_FACTORS}:factors", "The common factors and their forecasts.", True),
    "eigenvalues": Plot(f"{_FACTORS}:eigenvalues", "The leading eigenvalues, with the number of factors chosen.", True),
    "point_errors": Plot(f"{_SCORES}:point_errors", "RMSFE and MAFE by horizon, averaged over prefectures."),
    "interval_scores": Plot(f"{_SCORES}:interval_scores", "Coverage and interval score of the best model, by horizon."),
    "coverage_by_age": Plot(f"{_SCORES}:coverage_by_age", "Coverage of the best model's intervals, by age."),
    "confidence_sets": Plot(
        f"{_SCORES}:confidence_sets",
        "In how many prefectures each model is in the confidence set. A star marks the pooled set.",
    ),
    "fan_rates": Plot(f"{_FANS}:rates", "Death rates at chosen ages, with the best model's forecast and bands."),
    "fan_life_expectancy": Plot(
        f"{_FANS}:life_expectancy", "Life expectancy, with the best model's forecast and bands."
    ),
}


def shown_factor_model(study: Study) -> str | None:
    """The study's first functional factor model, which the factor figures show."""
    return next((name for name in study.models if getattr(MODELS[name], "fit", "").startswith("models.ffm")), None)


def figures_of(study: Study) -> list[str]:
    """The figures that a study has the results for."""
    return [name for name, plot in FIGURES.items() if shown_factor_model(study) or not plot.needs_factors]
