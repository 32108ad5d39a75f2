"""A run's forecasts of life expectancy, from a job's files and parameters."""

from collections.abc import Mapping
from typing import Any

from mortflow.core.cubes import open_cube
from mortflow.core.windows import Windows
from mortflow.life.period import life_expectancy
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.scoring.expectancy_forecasts import ExpectancyForecasts
from mortflow.simulation.sampling import Sampling


def open_expectancy(curves: str, files: Mapping[str, str], settings: Mapping[str, Any]) -> ExpectancyForecasts:
    """From the run's curves, the `smoothed` data and their `observed` life tables."""
    observed = open_cube(files["observed"], lazy=True)
    return ExpectancyForecasts(
        open_cube(curves, lazy=True),
        open_cube(files["smoothed"], lazy=True),
        life_expectancy(observed.rate),
        Windows.over(observed.year.values, **settings["sizes"]),
        settings["levels"],
        settings["sampling"] and Sampling(**settings["sampling"]),
        Assumptions(future_shocks=settings["future_shocks"]),
    )
