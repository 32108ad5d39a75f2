"""What each job asks of a cluster. It follows from the data's shape, which is known before its inputs exist."""

import math

from mortflow.outlook.projection import years_needed
from mortflow.runtime.inventory import Plan

BASE_MB, BASE_MINUTES = 700, 4
FULL_WORKBOOK_MB = 400
# Bytes for each cell of the data, of the forecasts from all origins, and of the forecast years; then microseconds
# for each of all those cells. tests/runtime/test_resources.py holds them against the peaks that jobs report.
COSTS = {
    "smooth": (150, 0, 0, 40),
    "fanova": (150, 0, 0, 40),
    "fit_factors": (330, 0, 0, 10),
    "forecast_factors": (60, 0, 0, 100),
    "build_curves": (300, 7, 0, 2),
    "forecast_curves": (160, 17, 0, 5),
    "evaluate": (70, 5, 0, 10),
    "gather": (60, 0, 0, 5),
    "life_tables": (100, 0, 0, 20),
    "forecast_life_expectancy": (110, 6, 0, 20),
    "forecast_years": (110, 5, 130, 60),
    "forecast_variant": (160, 17, 130, 60),
    "complete_forecast": (0, 0, 130, 250),
    "estimate_years": (250, 0, 0, 60),
    "summarise_forecast": (70, 0, 130, 200),
    "block": (70, 0, 130, 200),
    "forecast_totals": (70, 0, 130, 60),
    "report": (70, 0, 20, 10),
    "summarise_causes": (20, 0, 20, 0),
    "write_causes": (20, 0, 20, 0),
}
# What each cause adds: bytes and microseconds for each cell of the observed and the forecast years.
CAUSE_COSTS = {
    "smooth": (30, 0),
    "estimate_years": (60, 20),
    "forecast_years": (60, 20),
    "summarise_causes": (30, 150),
    "write_causes": (30, 10),
    "report": (15, 2),
}


def request(kind: str, plan: Plan) -> tuple[int, int]:
    """Megabytes and minutes."""
    study, windows = plan.study, plan.windows
    regions = math.ceil(plan.regions / max(len(plan.blocks), 1)) if kind == "block" else plan.regions
    population = regions * len(plan.sexes) * len(plan.ages)
    data = population * (windows.last_year - windows.first_year + 1)
    horizon = study.forecast.horizon or windows.horizon
    bands = len(study.intervals.methods) * len(study.intervals.levels)
    ahead = population * (horizon * (2 + bands) + years_needed(horizon, plan.ages)) / 8
    *sizes, microseconds = COSTS[kind]
    megabytes = (sizes[0] * data + sizes[1] * data * study.curve_horizon + sizes[2] * ahead) / 1e6
    if kind == "report":  # A few hundred regions fill the workbook's sheets to their limits.
        megabytes += min(regions, FULL_WORKBOOK_MB)
    minutes = microseconds * (data + 8 * ahead) / 6e7
    if plan.causes and kind in CAUSE_COSTS:
        cells, (size, microseconds) = plan.causes * (data + population * horizon), CAUSE_COSTS[kind]
        megabytes, minutes = megabytes + size * cells / 1e6, minutes + microseconds * cells / 6e7
    if kind == "evaluate":
        megabytes += len(windows.cells()) / max(len(plan.cells), 1) * population * (bands + 1) * 16 / 1e6
    if (
        kind in ("complete_forecast", "block") and study.sampling
    ):  # A cohort's national errors are held for all its years.
        megabytes += (200 + 4 * len(plan.ages)) * study.paths.count * years_needed(horizon, plan.ages) / 1e6
    return math.ceil(BASE_MB + megabytes), math.ceil(BASE_MINUTES + minutes)
