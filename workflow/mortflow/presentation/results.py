"""A finished study's files, opened as they are needed, and the rankings that everything shown agrees on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.config import Study
from mortflow.core.ages import Ages
from mortflow.core.cubes import LOOK_AHEAD, open_cube
from mortflow.core.part_of_deaths import reason
from mortflow.core.windows import Windows
from mortflow.data.quality import cautions_of
from mortflow.indicators import BY_CAUSE, INDICATORS
from mortflow.models import BUILTIN, fitted_ages
from mortflow.presentation import actuarial_models
from mortflow.scoring.gather import RUN, count_table

Run = tuple[str, str]
LIFE, RATE = "life_expectancy", "standardised_rate"
PAPER_RUN = ("twa-owa-ffm", "ets")
_ENGLISH = (
    "region", "prefecture", "state", "province", "territory", "county", "area", "district", "country", "municipality",
    "local authority", "city", "town", "canton", "commune", "department", "borough", "parish", "location", "place",
)  # fmt: skip
_CODES = ("", "geo", "popname", "pop", "pref", "ref area", "name", "code", "id")
SHEET_ORDER = ("nation", "group", "region")  # as the workbook was released. Everywhere else the nation is last.
BREAKDOWN = 4  # An error this many times the usual one is named, and left off the scale of charts.


def label(run: Run) -> str:
    """A model, with its forecaster if it takes one."""
    return run[0] if run[1] == BUILTIN else f"{run[0]} ({run[1]})"


def percent(level: float) -> str:
    """A nominal level, such as 95% or 97.5%."""
    return f"{100 * level:g}%"


def in_order(cube: xr.Dataset, kinds: Sequence[str], most: int | None = None) -> xr.Dataset:
    """The areas of some kinds, one kind after another: all, or the first so many of each."""
    return cube.isel(area=np.concatenate([np.flatnonzero(cube.kind.values == kind)[:most] for kind in kinds]))


@dataclass(frozen=True)
class Results:
    """`files` holds a path for each result, or a list of paths in the order of the runs or the indicators."""

    study: Study
    files: Mapping[str, Any]
    _open: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def open(cls, settings: Mapping[str, Any], files: Mapping[str, Any]) -> "Results":
        """The results of the study with these settings."""
        return cls(Study.model_validate(settings), dict(files.items()))

    def table(self, name: str) -> pd.DataFrame:
        """A CSV file, in which a region called NA or 01 stays text."""
        if name not in self._open:
            self._open[name] = pd.read_csv(
                self.files[name], keep_default_na=False, na_values=[""], dtype={"prefecture": str, "covariate": str}
            )
        return self._open[name]

    def cube(self, name: str, run: Run | None = None) -> xr.Dataset:
        """A cube, of the study or of one run."""
        study = self.study
        earlier_stages = {"factors": study.factor_runs, "factor_forecasts": study.factor_runs, "curves": study.runs}
        runs = earlier_stages.get(name, study.forecast_runs)
        return self._cube_at(self.files[name][runs.index(run)] if run else self.files[name])

    @property
    def forecast_runs(self) -> list[Run]:
        """Those whose forecasts are at hand. For the page alone, only the first is made."""
        return self.study.forecast_runs[: len(self.files["life_expectancy"])]

    def indicator(self, name: str) -> xr.Dataset:
        """An indicator's estimates, and then its forecast by the study's first model."""
        return self._cube_at(self.files["indicators"][list(INDICATORS).index(name)])

    def by_cause(self, name: str) -> xr.Dataset:
        """The same for each cause, and each set of causes."""
        return self._cube_at(self.files["causes"][list(BY_CAUSE).index(name)])

    @property
    def causes(self) -> list[str]:
        """The causes of death and then the sets of them, if the study has any."""
        return self.by_cause(RATE).cause.values.tolist() if self.files.get("causes") else []

    def direct(self, name: str, cause: str | None = None) -> xr.Dataset | None:
        """An indicator's direct `value`, bounds and `note` of single years, if the data and the method give any."""
        cube = self.cube("direct" if cause is None else "cause_direct")
        if name not in cube or (cause is not None and cause not in cube.cause):
            return None
        cube = cube if cause is None else cube.sel(cause=cause, drop=True)
        names = {name: "value"} | {f"{name}_{part}": part for part in ("note", "lower", "upper")}
        figures = cube[list(names)].rename(names).sel(level=self.level, drop=True)
        figures = figures.load().isel(period=(figures.first_year == figures.last_year).values)
        return figures.swap_dims(period="last_year").rename(last_year="year").drop_vars("first_year")

    def _cube_at(self, path: str) -> xr.Dataset:
        if path not in self._open:
            self._open[path] = open_cube(path, lazy=True)
        return self._open[path]

    @cached_property
    def smoothed(self) -> xr.Dataset:
        """The smoothed cube, which has the study's labels."""
        return self.cube("smoothed")

    @property
    def ages(self) -> Ages:
        """The study's single ages or groups."""
        return Ages.of(self.smoothed)

    @cached_property
    def windows(self) -> Windows:
        """The years of the backtest."""
        return self.study.windows(*self.smoothed.year.values[[0, -1]].tolist())

    @property
    def horizon(self) -> int:
        """How many years beyond the data are forecast."""
        return self.study.forecast.horizon or self.windows.horizon

    @property
    def areas(self) -> int:
        """How many regions, groups and nations the indicators have."""
        return self.indicator(LIFE).sizes["area"]

    @property
    def sexes(self) -> list[str]:
        """The sexes in the data."""
        return self.smoothed.sex.values.tolist()

    @cached_property
    def word(self) -> str:
        """The user's word for a region: the name of their column, unless that is only a code."""
        attrs = self.smoothed.attrs
        name = re.sub(r"(?i)[ _](name|code)$", "", attrs.get("region_word", "").split("\\")[0]).replace("_", " ")
        if "Japanese Mortality" in attrs["source"]:
            return "prefecture"
        if name.lower() in _ENGLISH or name.islower():
            name = name.lower()
        return "region" if name.lower() in _CODES else name

    def worded(self, text: str) -> str:
        """Our own text, with the user's word for 'prefecture'. A foreign word has no plural that we know."""
        plural = re.sub("(?<=[^aeiou])y$", "ie", self.word) + "s" if self.word in _ENGLISH else "regions"

        def replacement(match: re.Match[str]) -> str:
            word = plural if match[2] else self.word
            return word[0].upper() + word[1:] if match[1] == "P" else word

        return re.sub(r"([Pp])refecture(s?)\b", replacement, text)

    @property
    def level(self) -> float:
        """The level at which interval methods are ranked."""
        return max(self.study.intervals.levels)

    @property
    def warnings(self) -> list[str]:
        """What no reader may miss."""
        found = []
        if "simulated" in self.smoothed.attrs["source"].lower():
            found.append("Simulated data: these are not real populations.")
        if self.study.backtest.protocol == "published":
            found.append(f"Protocol {LOOK_AHEAD}: errors are smaller than a real forecast's.")
        return [*found, self.part_of_deaths] if self.part_of_deaths else found

    @property
    def part_of_deaths(self) -> str:
        """Why there is no life expectancy, if the deaths are of only some causes."""
        return reason(self.smoothed.attrs)

    def change(self, name: str, cause: str | None = None) -> xr.Dataset | None:
        """An indicator's change to the last observed year and the last forecast one, since its attribute `since`."""
        from mortflow.products.study_summary import unpacked  # which brings much of SciPy with it

        key = "change_cube" if cause is None else "cause_change_cube"
        if key not in self._open:
            self._open[key] = unpacked(self.cube(key).compute())
        cube = self._open[key].get(name)
        return cube if cube is None or cause is None else cube.sel(cause=cause, drop=True)

    @property
    def cautions(self) -> list[str]:
        """What reading and smoothing found that may make the results wrong."""
        return list(dict.fromkeys([*cautions_of(self.cube("observed")), *cautions_of(self.smoothed)]))

    @property
    def mark(self) -> str:
        """The line under every table and figure."""
        return " ".join([f"Source: {self.smoothed.attrs['source']}.", *self.warnings])

    @cached_property
    def shown(self) -> list[str]:
        """The regions that figures show one by one."""
        if self.study.report.prefectures:
            return self.study.report.prefectures
        names = self.smoothed.prefecture.values
        if "exposure" in self.smoothed:
            names = names[np.argsort(-self.smoothed.exposure.isel(year=-1).sum(["sex", "age"]).values)]
        return list(dict.fromkeys(names[[0, len(names) // 2, -1]].tolist()))

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Mean errors over horizons and sexes by run, least MAFE first."""
        errors = self.table("point").groupby(RUN, sort=False)[["mafe", "rmsfe"]].mean()
        return errors.sort_values("mafe", kind="stable")

    @cached_property
    def deviance(self) -> pd.Series | None:
        """The mean deviance over horizons and sexes by run, where there are counts."""
        metrics = self.cube("by_prefecture")
        return count_table(metrics).groupby(RUN, sort=False).deviance.mean() if "deviance" in metrics else None

    @property
    def best(self) -> Run:
        """The run that foresaw the numbers of deaths best, or without counts that with the least MAFE."""
        return self.ranking.index[0] if self.deviance is None else self.deviance.idxmin()

    @property
    def shown_runs(self) -> list[Run]:
        """The runs as the report lists them: the first one, and then by rank."""
        return sorted(self.ranking.index, key=lambda run: run != self.study.first_run)

    @property
    def notes(self) -> list[str]:
        """Where another model stands in for part of one's forecast."""
        return [
            f"{note}."
            for model in actuarial_models(self.study)
            if (note := fitted_ages(model, self.ages, self.study.cohort_models.ages)[1])
        ]

    @property
    def reference(self) -> Run:
        """What errors are compared with: the paper's model if the study has it, and else its first."""
        return PAPER_RUN if PAPER_RUN in self.study.runs else self.study.runs[0]

    @cached_property
    def interval_ranking(self) -> pd.DataFrame:
        """Mean interval metrics at `level` by run and method, least interval score first."""
        table = self.table("interval")
        table = table[np.isclose(table.level, self.level)]
        means = table.groupby([*RUN, "method"], sort=False)[["ecp", "cpd", "interval_score"]].mean()
        return means.sort_values("interval_score", kind="stable")

    def methods_of(self, run: Run) -> pd.DataFrame:
        """One run's rows of `interval_ranking`, by method."""
        ranking = self.interval_ranking
        return ranking[ranking.index.droplevel("method").isin([run])].droplevel(RUN)

    def best_method(self, run: Run) -> str:
        """A run's interval method with the least interval score."""
        return self.methods_of(run).index[0]

    @cached_property
    def pooled_sets(self) -> pd.DataFrame:
        """Whether each model is in the pooled MAFE set, by forecaster, sex and horizon, where that was tested."""
        table = self.table("mcs").query("loss == 'mafe'").dropna(subset="p_value")
        return table.pivot(index=["forecaster", "sex", "horizon"], columns="model", values="in_set").astype(bool)

    def contests_of(self, run: Run) -> pd.DataFrame:
        """The rows of `pooled_sets` in which a run takes part."""
        sets = self.pooled_sets
        return sets if run[1] == BUILTIN else sets[sets.index.get_level_values("forecaster") == run[1]]

    def by_prefecture(self, run: Run) -> xr.Dataset:
        """A run's metrics over all horizons, with its best interval method."""
        metrics = self.cube("by_prefecture")[["mafe", "rmsfe", "ecp"]].sel(model=run[0], forecaster=run[1])
        return metrics.sel({"method": self.best_method(run)}).sel(level=self.level).mean("horizon")

    def life_outlook(self, run: Run) -> xr.Dataset:
        """A run's life expectancy forecast, with `low` and `high`: its underlying bounds, if it has them."""
        cube = self.cube("life_expectancy", run)
        return cube.assign(low=cube.get("underlying_lower", cube.lower), high=cube.get("underlying_upper", cube.upper))

    def totals(self, run: Run) -> xr.Dataset | None:
        """A run's totals with the nation last, if the study has weights and the run a forecast."""
        if not self.files.get("totals") or run not in self.forecast_runs:
            return None
        cube = self.cube("totals", run)
        return cube.isel(group=np.roll(np.arange(cube.sizes["group"]), -1))

    def life_coverage(self, run: Run) -> pd.Series | None:
        """A run's mean backtest scores of life expectancy at the first age, at `level`, if they are at hand."""
        if "life_metrics" not in self.files:
            return None
        table = self.table("life_metrics")
        rows = table[(table.model == run[0]) & (table.forecaster == run[1]) & np.isclose(table.level, self.level)]
        return rows[rows.age == rows.age.min()][["mafe", "bias", "ecp"]].mean()
