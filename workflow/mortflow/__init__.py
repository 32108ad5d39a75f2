"""Mortality forecasts by region, sex and age.

The names in `__all__` are the public API. They load on first use, so that a job imports only what it needs.
"""

from typing import TYPE_CHECKING, Any

from mortflow.core.registry import load
from mortflow.core.release import __version__ as __version__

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
    "decompose": "functional.decomposition",
    "forecast_curves": "functional.forecast",
    "backtest_curves": "functional.backtest",
    "forecast_rates": "models.forecast",
    "prediction_intervals": "outlook.build",
    "forecast": "api",
    "estimate": "api",
    "summarise": "summary.summarise",
    "plot": "presentation.plots",
    "backtest": "backtesting",
    "interval_score": "scoring.metrics",
    "model_confidence_set": "scoring.mcs",
    "life_table": "life.period",
    "life_expectancy": "life.period",
    "complete_life_table": "life.complete",
    "simulate_paths": "products.simulated_paths",
    "cohort_life_table": "products.cohorts",
    "annuity": "products.annuities",
    "totals": "products.totals",
    "forecast_deaths": "products.deaths",
    "forecast_weights": "outlook.weights",
    "match_national": "outlook.matching",
}

if TYPE_CHECKING:  # Editors and type checkers follow these imports, which name the same as _PUBLIC.
    from mortflow.api import estimate as estimate
    from mortflow.api import forecast as forecast
    from mortflow.backtesting import backtest as backtest
    from mortflow.core.cubes import open_cube as open_cube
    from mortflow.core.errors import DataWarning as DataWarning
    from mortflow.core.errors import InputError as InputError
    from mortflow.data.read import read_data as read_data
    from mortflow.data.simulate import simulate as simulate
    from mortflow.fanova.effects import one_way_effects as one_way_effects
    from mortflow.fanova.effects import two_way_effects as two_way_effects
    from mortflow.fanova.interpretation import interaction_test as interaction_test
    from mortflow.fanova.interpretation import variance_shares as variance_shares
    from mortflow.functional.backtest import backtest_curves as backtest_curves
    from mortflow.functional.decomposition import decompose as decompose
    from mortflow.functional.forecast import forecast_curves as forecast_curves
    from mortflow.life.complete import complete_life_table as complete_life_table
    from mortflow.life.period import life_expectancy as life_expectancy
    from mortflow.life.period import life_table as life_table
    from mortflow.models.forecast import forecast_rates as forecast_rates
    from mortflow.outlook.build import prediction_intervals as prediction_intervals
    from mortflow.outlook.matching import match_national as match_national
    from mortflow.outlook.weights import forecast_weights as forecast_weights
    from mortflow.presentation.plots import plot as plot
    from mortflow.products.annuities import annuity as annuity
    from mortflow.products.cohorts import cohort_life_table as cohort_life_table
    from mortflow.products.deaths import forecast_deaths as forecast_deaths
    from mortflow.products.simulated_paths import simulate_paths as simulate_paths
    from mortflow.products.totals import totals as totals
    from mortflow.runtime.cli import snakefile as snakefile
    from mortflow.scoring.mcs import model_confidence_set as model_confidence_set
    from mortflow.scoring.metrics import interval_score as interval_score
    from mortflow.smoothing.panel import smooth as smooth
    from mortflow.summary.summarise import summarise as summarise
else:
    __all__ = list(_PUBLIC)

    def __getattr__(name: str) -> Any:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'mortflow' has no attribute '{name}'")
        return load(f"{_PUBLIC[name]}:{name}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
