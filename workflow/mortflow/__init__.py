"""Mortality forecasts by region, sex and age.

The names in `__all__` are the public API. They load on first use, so that a job imports only what it needs.
"""

from typing import Any

from mortflow.registry import load

__version__ = "0.1.0"

_PUBLIC = {
    "InputError": "errors",
    "DataWarning": "errors",
    "snakefile": "cli",
    "open_cube": "cubes",
    "read_data": "data.read",
    "simulate": "data.simulate",
    "smooth": "smoothing.panel",
    "two_way_effects": "fanova.effects",
    "one_way_effects": "fanova.effects",
    "variance_shares": "fanova.interpretation",
    "interaction_test": "fanova.interpretation",
    "forecast_rates": "models.stages",
    "prediction_intervals": "intervals.labelled",
    "interval_score": "scoring.metrics",
    "model_confidence_set": "scoring.mcs",
    "life_table": "scoring.life_table",
    "life_expectancy": "scoring.life_table",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'mortflow' has no attribute '{name}'")
    return load(f"{_PUBLIC[name]}:{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
