"""What a set of assumptions loses on the scorecard's data, fast enough for a search.

Each fit is made once. Other assumptions then change the nation's path or the error process, and their effect on a score
is worked out from that. Losses are rows of figure, unit and loss. A unit is a country or a panel.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import ModuleType

import numpy as np
import pandas as pd
import xarray as xr

import mortflow
from benchmarks.scorecard import regional_panels
from mortflow.core.history import History
from mortflow.core.windows import Windows
from mortflow.intervals.record import Record
from mortflow.life.complete import open_group_growth
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.fit import fit_years
from mortflow.models.coherent.nation.projection import LongTerm, national_path
from mortflow.models.coherent.nation.reference import builtin_reference, vintage_at
from mortflow.simulation.process import Process, patterns
from mortflow.simulation.process_fit import fit_process
from mortflow.simulation.rate_bounds import SHOCK_RATIOS, shocked_quantiles

LEVELS, STEP = (0.8, 0.95), 0.01


class NationAt:
    """The nation's trends at an origin."""

    def __init__(self, smoothed: xr.Dataset, horizon: int) -> None:
        self.horizon, shipped = horizon, Assumptions()
        *_, fit = fit_years(smoothed, replace(shipped, borrowing=False))
        self.trends = copy.deepcopy(fit.nation.trends)
        self.growth = open_group_growth(smoothed.isel(age=[-1]).sum("prefecture")).isel(year=-1).values
        self.vintage = vintage_at(builtin_reference(), fit.year, smoothed.sex.values.tolist(), shipped.long_run)
        self.shipped = national_path(self.trends, horizon, self.growth, self.vintage, shipped)[0]

    def under(self, assumptions: Assumptions) -> tuple[np.ndarray, LongTerm]:
        """Sex × horizon × age: what other assumptions add to the log rates; and their long term."""
        path, long_term = national_path(self.trends, self.horizon, self.growth, self.vintage, assumptions)
        return (path - self.shipped).swapaxes(0, 1), long_term


@dataclass
class Case:
    """A forecast of life expectancy and its truth. Arrays are region × sex × horizon × …"""

    unit: str
    figures: list[str]  # by horizon
    yardstick: ModuleType
    smoothed: xr.Dataset
    truth: xr.DataArray

    def __post_init__(self) -> None:
        past, horizon = self.smoothed, len(self.figures)
        curves, origin = mortflow.forecast_rates(past, model="coherent", horizon=10), int(past.year[-1])
        windows = Windows.over(past.year.values, test_years=0)
        self.histories = [Record.of(curves, past, sex, windows).history(origin, 1) for sex in past.sex.values]
        rate = mortflow.forecast_rates(past, model="coherent", horizon=horizon, origins=[origin]).forecast
        rate = rate.squeeze("origin", drop=True).assign_coords(year=origin + rate.horizon).swap_dims(horizon="year")
        table = mortflow.complete_life_table(past, rate.to_dataset()).life_expectancy.sel(age=0)
        self.rate, self.value = (x.transpose("prefecture", "sex", "year", ...).values for x in (rate, table))
        truth = self.truth.reindex(area=past.prefecture.values, year=rate.year.values)
        self.true, self.nation = truth.transpose("area", "sex", "year").values, NationAt(past, horizon)

    def _expectancy(self, rate: np.ndarray) -> np.ndarray:
        return self.yardstick.life_expectancy(rate.astype(float), self.smoothed.age.values)

    @cached_property
    def gradient(self) -> np.ndarray:
        """The years of life that a rise of 1 in each log rate takes."""
        raised = self.rate[..., None, :] * np.exp(STEP * np.eye(self.rate.shape[-1]))
        return (self._expectancy(self.rate)[..., None] - self._expectancy(raised)) / STEP

    def _rows(self, prefix: str, losses: np.ndarray) -> pd.DataFrame:
        figures = np.broadcast_to([prefix + figure for figure in self.figures], losses.shape)
        return pd.DataFrame({"figure": figures.ravel(), "unit": self.unit, "loss": losses.ravel()}).dropna()

    def errors(self, assumptions: Assumptions) -> pd.DataFrame:
        """Those of the central forecast."""
        moved = self._expectancy(self.rate * np.exp(self.nation.under(assumptions)[0])) - self._expectancy(self.rate)
        return self._rows("error ", abs(self.true - self.value - moved))

    def scores(self, assumptions: Assumptions) -> pd.DataFrame:
        """The interval scores of its bounds. Life expectancy is taken as linear in the log rates."""
        said, error, rows = self.nation.under(assumptions)[1].errors(2), self.true - self.value, []
        bounds = np.empty((len(LEVELS), 2, *error.shape))
        for sex, history in enumerate(self.histories):
            process = _refitted(history, {name: values[sex] for name, values in said.items()}, assumptions)
            bounds[:, :, :, sex] = _bounds(process, self.gradient[:, sex])
        for level, (upper, lower) in zip(LEVELS, bounds, strict=True):
            missed = np.maximum(lower - error, 0) + np.maximum(error - upper, 0)
            rows.append(self._rows(f"score {level:.0%} ", upper - lower + 2 / (1 - level) * missed))
        return pd.concat(rows)


def _refitted(history: History, said: dict[str, np.ndarray], assumptions: Assumptions) -> Process:
    return fit_process(replace(history, assumptions=assumptions, model_errors=history.model_errors | said))


def _bounds(process: Process, gradient: np.ndarray) -> np.ndarray:
    """Level × (upper, lower) × region × horizon: the bounds of the error in life expectancy."""
    assumptions, found = process.assumptions, []
    national, regional = (patterns(process.ages, common, assumptions.errors) for common in process.common)
    shares = np.array([(1 + side * level) / 2 for level in LEVELS for side in (-1, 1)])
    tables = [
        shocked_quantiles(years + 1, shares, assumptions.shocks) for years in range(len(assumptions.shocks.course))
    ]
    for horizon, slope in enumerate(gradient.swapaxes(0, 1), start=1):
        terms = [(national, v) for v in process.national(horizon)] + [
            (regional, v) for v in process.regional_shared(horizon)
        ]
        variance = sum((((slope * np.sqrt(v)) @ shape) ** 2).sum(axis=1) for shape, v in terms)
        variance += (slope @ process.long_term(horizon)) ** 2 + (slope.sum(axis=1) * process.jump_off_sd) ** 2
        if process.gap:
            variance += (slope * process.gap.leading).sum(axis=1) ** 2 * process.gap.growth(horizon, assumptions.gaps)[
                :, 0
            ]
        spread = np.sqrt(variance)
        ratio = slope @ process.shock_share / spread
        found.append([-spread * np.interp(ratio, SHOCK_RATIOS, row) for row in tables[min(horizon, len(tables)) - 1]])
    return np.moveaxis(np.array(found), 0, -1).reshape(len(LEVELS), 2, len(gradient), -1)


class Deviances:
    """A panel's deviance from one origin, as the scorecard's `ten_years` has it."""

    def __init__(
        self, unit: str, yardstick: ModuleType, past: xr.Dataset, deaths: np.ndarray, people: np.ndarray
    ) -> None:
        horizon, origin = deaths.shape[2], int(past.year[-1])
        rate = mortflow.forecast_rates(past, model="coherent", horizon=horizon, origins=[origin]).forecast
        expected = rate.squeeze("origin").transpose("prefecture", "sex", "horizon", "age").values * people
        cells, self.unit, self.nation = (people > 0).sum(axis=(0, 1, 3)), unit, NationAt(past, horizon)
        self.shipped = (yardstick.deviance(deaths, expected) * (people > 0)).sum(axis=(0, 1, 3)) / cells
        self.deaths, self.expected = (x.sum(axis=0) / cells[:, None] for x in (deaths * (people > 0), expected))

    def errors(self, assumptions: Assumptions) -> pd.DataFrame:
        """At each horizon."""
        moved = self.nation.under(assumptions)[0]
        loss = self.shipped + 2 * (self.expected * np.expm1(moved) - self.deaths * moved).sum(axis=(0, 2))
        return pd.DataFrame({"figure": f"deviance {self.unit}", "unit": self.unit, "loss": loss})


def _smoothed(table: pd.DataFrame) -> xr.Dataset:
    return mortflow.smooth(mortflow.read_data(table))


def country_cases(scorecard: ModuleType) -> list[Case]:
    """Those of the scorecard's `long_run`."""
    bands, cases = pd.cut(np.arange(1, 31), [0, *scorecard.BANDS.values()], labels=list(scorecard.BANDS)).tolist(), []
    for name, table in scorecard.given("countries_long").groupby("region"):
        cube, truth = _smoothed(scorecard.grouped(table)), scorecard.raw_expectancy(table)
        for origin in range(1983, table.year.max(), 4):
            cases.append(Case(name, bands, scorecard.yardstick, cube.sel(year=slice(origin - 24, origin)), truth))
    return cases


def _resized_panels(scorecard: ModuleType) -> dict[str, pd.DataFrame]:
    return {name: scorecard.given(name).query("1995 <= year <= 2019") for name in ("sweden", "mexico")}


def small_area_cases(scorecard: ModuleType) -> list[Case]:
    """The forecasts of the scorecard's `small_areas`."""
    cases = []
    for name, table in _resized_panels(scorecard).items():
        truth = scorecard.table_expectancy(table)
        for seed, origin in enumerate((2012, 2014, 2016)):
            sample, size = scorecard.resized(table, seed)
            small = truth.sel(area=list(size.index[size < 1e4]))
            cases.append(
                Case(
                    name,
                    [f"small areas {name}"] * 3,
                    scorecard.yardstick,
                    _smoothed(sample[sample.year <= origin]),
                    small,
                )
            )
    return cases


def panel_deviances(scorecard: ModuleType) -> list[Deviances]:
    """Those of the scorecard's `ten_years`."""
    found = []
    for name, (table, origins) in regional_panels(scorecard).items():
        deaths, people, at = scorecard.yardstick.arrays(table)
        cube = _smoothed(table).sel(prefecture=at["region"])
        for known in range(len(at["year"]) - origins, len(at["year"])):
            later = (values[:, :, known : known + 10] for values in (deaths, people))
            found.append(Deviances(name, scorecard.yardstick, cube.isel(year=slice(known)), *later))
    return found


def of_regional_fits(scorecard: ModuleType) -> Sequence[Callable[[Assumptions], pd.DataFrame]]:
    """Those of `ten_years`, and the estimates' scores in `small_areas` and `change`. The regions are fitted anew."""

    def deviance(
        name: str, cube: xr.Dataset, table: pd.DataFrame, count: int, assumptions: Assumptions
    ) -> pd.DataFrame:
        deaths, people, at = scorecard.yardstick.arrays(table)
        places = range(len(at["year"]) - 1 - count, len(at["year"]) - 1)
        curves = mortflow.forecast_rates(cube, model="coherent", origins=at["year"][places], assumptions=assumptions)
        rates = curves.forecast.sel(prefecture=at["region"]).transpose("origin", "prefecture", "sex", "horizon", "age")
        found = scorecard.yardstick.scores(dict(zip(places, rates.values, strict=True)), deaths, people, at["age"])
        return pd.DataFrame({"figure": f"deviance {name}", "unit": name, "loss": found.deviance})

    def scores(name: str, cube: xr.Dataset, truth: xr.DataArray, assumptions: Assumptions) -> pd.DataFrame:
        past = mortflow.estimate(cube, count=200, assumptions=assumptions).sel(year=slice(2009, None))
        found, rows = scorecard.expectancy(past, since=2009).sel(level=0.95), []
        level, change = found.sel(year=slice(2010, None)), found.sel(year=[2019])
        for figure, lower, upper, true in (
            ("small areas", level.underlying_lower, level.underlying_upper, truth),
            ("change", change.change_lower, change.change_upper, truth - truth.sel(year=2009, drop=True)),
        ):
            loss = scorecard.interval_score(lower, upper, true, 0.95).values.ravel()
            rows.append(pd.DataFrame({"figure": f"{figure} {name}", "unit": name, "loss": loss}))
        return pd.concat(rows)

    panels = regional_panels(scorecard)
    parts = [partial(deviance, name, _smoothed(table), table, count) for name, (table, count) in panels.items()]
    for name, table in _resized_panels(scorecard).items():
        truth = scorecard.table_expectancy(table)
        parts += [partial(scores, name, _smoothed(scorecard.resized(table, seed)[0]), truth) for seed in range(3)]
    return parts
