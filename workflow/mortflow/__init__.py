"""Mortality forecasts by region, sex and age.

The names in `__all__` are the public API. They load on first use, so that a job imports only what it needs.
"""

from typing import Any

from mortflow.core.registry import load

__version__ = "0.2.0"

_PUBLIC = {
    "InputError": "core.errors",
    "DataWarning": "core.errors",
    "snakefile": "runtime.cli",
    "open_cube": "core.cubes",
    "read_data": "data.read",
    "simulate": "data.simulate",
    "smooth": "smoothing.panel",
    "two_way_effects": "fanova.effects",
    "one_way_effects": "fanova.effects",
    "variance_shares": "fanova.interpretation",
    "interaction_test": "fanova.interpretation",
    "forecast_rates": "models.forecast",
    "prediction_intervals": "intervals.labelled",
    "interval_score": "scoring.metrics",
    "model_confidence_set": "scoring.mcs",
    "life_table": "life.period",
    "life_expectancy": "life.period",
    "complete_life_table": "life.complete",
    "simulate_paths": "intervals.paths.labelled",
    "cohort_life_table": "intervals.cohorts",
    "totals": "intervals.totals",
    "forecast_deaths": "intervals.totals",
    "forecast_weights": "life.weights",
    "match_national": "life.weights",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'mortflow' has no attribute '{name}'")
    return load(f"{_PUBLIC[name]}:{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
