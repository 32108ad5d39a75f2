"""A study: its config's sections, what follows from them, and the checks of one against another."""

import re
import sys
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import PrivateAttr, ValidationError, field_validator

from mortflow.config_sections import (
    Backtest,
    Batch,
    CohortModels,
    ConfidenceSets,
    Factors,
    Forecast,
    Forecasters,
    Indicators,
    Intervals,
    LifeTables,
    Models,
    Paths,
    Report,
    Smoothing,
)
from mortflow.core.ages import Ages
from mortflow.core.errors import InputError
from mortflow.core.history import FITTED_HORIZON
from mortflow.core.windows import FEWEST_BASELINE_YEARS, FEWEST_YEARS, SHORTEST_WINDOW, USUAL_SIZES, Windows
from mortflow.data.settings import DataSettings, Section, explain
from mortflow.functional.conformal import MIN_ERRORS
from mortflow.intervals import RECOMMENDED, is_split
from mortflow.models import (
    ASSUMED,
    BUILTIN,
    COHERENT_SETTINGS,
    MODELS,
    SURROUNDINGS,
    FactorModel,
    check_model,
)
from mortflow.models.coherent.assumptions import Assumptions


class Study(Section):
    """A mortflow study."""

    name: str
    """Outputs go to results/<name>/."""
    data: DataSettings
    smoothing: Smoothing = Smoothing()
    models: Models = ["twa-owa-ffm", "twa-ffm", "twa-mfts"]
    """The models to compare."""
    forecasters: Forecasters = ["ets", "arima"]
    """What forecasts the factors. A model that takes a forecaster runs once with each."""
    factors: Factors = Factors()
    backtest: Backtest = Backtest()
    intervals: Intervals = Intervals()
    batch: Batch = Batch()
    forecast: Forecast = Forecast()
    cohort_models: CohortModels = CohortModels()
    paths: Paths = Paths()
    life_tables: LifeTables = LifeTables()
    indicators: Indicators = Indicators()
    mcs: ConfidenceSets = ConfidenceSets()
    report: Report = Report()
    _assumptions: Assumptions = PrivateAttr(Assumptions())  # those that no key of a config sets

    @field_validator("name")
    @classmethod
    def _names_one_folder(cls, name: str) -> str:
        if not re.fullmatch(r"\w([\w .,()+-]{0,78}[\w)+-])?", name):
            raise ValueError(
                f"{name!r} cannot name a folder. Use up to 80 letters, digits, spaces, dots, hyphens and "
                "underscores, beginning and ending with a letter or digit"
            )
        if sys.platform == "win32" and re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", name):
            raise ValueError(f"Windows keeps {name!r} for a device, so it cannot name a folder. Choose another name")
        return name

    @property
    def runs(self) -> list[tuple[str, str]]:
        """Every (model, forecaster)."""
        return [
            (model, forecaster)
            for model in self.models
            for forecaster in (self.forecasters if MODELS[model].takes_forecaster else [BUILTIN])
        ]

    @property
    def forecast_runs(self) -> list[tuple[str, str]]:
        """The runs that get forecast outputs."""
        return [run for run in self.runs if run[0] in (self.forecast.models or self.models)]

    @property
    def first_run(self) -> tuple[str, str]:
        """The run behind the indicators and the workbook."""
        return self.forecast_runs[0]

    @property
    def factor_runs(self) -> list[tuple[str, str]]:
        """The runs that have a factor stage."""
        return [run for run in self.runs if isinstance(MODELS[run[0]], FactorModel)]

    @property
    def longest(self) -> dict[str, int]:
        """The most that the windows' sizes can be, before the data are known."""
        return self.backtest.sizes or USUAL_SIZES

    @property
    def csv_methods(self) -> list[str]:
        """The interval methods whose bounds go into the forecast's CSV files."""
        methods = self.intervals.methods
        return self.forecast.csv_methods or [next((method for method in RECOMMENDED if method in methods), methods[0])]

    @property
    def sampling(self) -> dict[str, int] | None:
        """The count and seed of the paths, if the study has them."""
        return self.paths.model_dump(include={"count", "seed"}) if "paths" in self.intervals.methods else None

    @property
    def curve_horizon(self) -> int:
        """How far ahead to forecast from the earlier origins, whose errors calibrate the intervals."""
        horizon = max(self.longest["horizon"], FITTED_HORIZON if self.sampling else 0)
        return horizon if self.intervals.methods == ["paths"] else max(horizon, self.forecast.horizon or 0)

    def with_assumptions(self, assumptions: Assumptions) -> "Study":
        """The same study, with other values of the assumptions that no key of a config sets."""
        study = self.model_copy()
        study._assumptions = assumptions
        return study

    def assumed(self, *keys: str) -> dict[str, Any]:
        """Where the assumptions differ from the defaults, for a job on which only some keys of `forecast` bear."""
        return Assumptions.of(self._assumptions, **{key: getattr(self.forecast, key) for key in keys}).changes

    def variant(self, name: str) -> "Study":
        """The study as one of its variants has it."""
        variant = self.forecast.variants[name]
        stated = {key: getattr(variant, key) for key in variant.model_fields_set}
        return self.model_copy(update={"forecast": self.forecast.model_copy(update=stated | {"variants": {}})})

    def run_settings(self, model: str, forecaster: str) -> dict[str, Any]:
        """The keywords of `forecast_rates` for a run, but for the horizon and the auxiliary inputs."""
        stated = self.forecast.model_dump(mode="json") | self.cohort_models.model_dump()
        stated["assumptions"] = self.assumed()
        settings = {"model": model, "forecaster": forecaster, "protocol": self.backtest.protocol}
        settings |= {name: stated[name] for name in MODELS[model].options if name not in SURROUNDINGS}
        return settings | ({"factor_rule": self.factors.count} if isinstance(MODELS[model], FactorModel) else {})

    @property
    def estimate_settings(self) -> dict[str, Any]:
        """The keywords of `make_estimates`."""
        sampling = self.paths.model_dump(include={"count", "seed"})
        return {"levels": self.intervals.levels, "sampling": sampling, "assumptions": self.assumed("shock_half_life")}

    @property
    def outlook_settings(self) -> dict[str, Any]:
        """The keywords that `make_outlook` needs for any model."""
        settings = {"sizes": self.backtest.sizes, "horizon": self.forecast.horizon, "sampling": self.sampling}
        settings |= self.forecast.model_dump(include={"extra_improvement", "rate_factor"})
        return settings | self.intervals.model_dump() | {"assumptions": self.assumed(*ASSUMED, "future_shocks")}

    @property
    def _split_methods(self) -> list[str]:
        return [method for method in self.intervals.methods if is_split(method)]

    def check(self) -> None:
        """Refuse settings that contradict each other."""
        tested, validation, horizon = (self.longest[key] for key in USUAL_SIZES)
        if horizon > tested:
            raise InputError(
                f"backtest.horizon is {horizon}, beyond the {tested} test years. Lower it "
                "or raise backtest.test_years. To forecast further than the backtest, set forecast.horizon."
            )
        if self._split_methods and validation < (least := horizon + MIN_ERRORS - 1):
            raise InputError(
                f"{self._split_methods[0]} needs at least {least} validation years for a horizon of "
                f"{horizon}, and backtest.validation_years is {validation}. Raise it, or lower backtest.horizon."
            )
        for method in sorted(set(self.csv_methods) - set(self.intervals.methods)):
            raise InputError(f"forecast.csv_methods has '{method}'. Add it to intervals.methods too.")
        for model in sorted(set(self.forecast.models or ()) - set(self.models)):
            raise InputError(f"forecast.models has '{model}'. Add it to models too.")
        if self.indicators.gradient and not self.data.covariates:
            raise InputError("indicators.gradient names a covariate, so data.covariates must give a file that has it.")
        if self.indicators.cause_sets and not self.data.has_causes:
            raise InputError("indicators.cause_sets adds up causes, so data.causes must name the dimension with them.")
        stated = [key for key in COHERENT_SETTINGS if getattr(self.forecast, key) != getattr(Forecast(), key)]
        if stated and "coherent" not in self.models:
            raise InputError(f"forecast.{stated[0]} steers only the model coherent. Add that to models, or remove it.")
        self._check_assumptions("forecast")
        for name in self.forecast.variants:
            self._check_variant(name)

    def _check_assumptions(self, section: str) -> None:
        if self.forecast.catch_up and self.forecast.reference == "none":
            raise InputError(
                f"{section} has a catch_up, which closes a lag behind the reference, and its reference is none. "
                "Set catch_up to 0, or give a reference."
            )
        if not self.forecast.future_shocks and not self.sampling:
            raise InputError(
                f"{section}.future_shocks steers only the method paths. Add that to intervals.methods, or remove it."
            )

    def _check_variant(self, name: str) -> None:
        section, stated = f"forecast.variants.{name}", self.forecast.variants[name].model_fields_set
        variant, of_coherent = self.variant(name), [key for key in COHERENT_SETTINGS if key in stated]
        variant._check_assumptions(section)
        if of_coherent and self.first_run[0] != "coherent":
            raise InputError(
                f"{section}.{of_coherent[0]} steers only coherent, and variants are of the first model, "
                f"{self.first_run[0]}. Put coherent first in models, or use extra_improvement."
            )
        if variant.forecast.national and (idle := [key for key in of_coherent if key != "convergence_half_life"]):
            raise InputError(
                f"{section}.{idle[0]} steers the nation's rates, which forecast.national fixes. Give the variant "
                "national: null, or use extra_improvement."
            )

    def check_data(self, ages: Ages, has_counts: bool) -> None:
        """Refuse what the data cannot support."""
        for model in self.models:
            check_model(model, ages, has_counts, self.cohort_models.ages)
        needing = [key for key in ("gradient", "baseline_until") if getattr(self.indicators, key) is not None]
        if needing and not has_counts:
            raise InputError(f"indicators.{needing[0]} needs deaths and populations, and the data hold only rates.")
        is_matched = any(variant.national for variant in (self.forecast, *self.forecast.variants.values()))
        if is_matched and not (has_counts or self.forecast.population):
            raise InputError(
                "forecast.national needs populations to add the regions up with, and the data hold only rates. "
                "Set forecast.population, or remove it."
            )

    def check_report(self, prefectures: list[str]) -> None:
        """Refuse to show a region that the data lack."""
        for name in self.report.prefectures:
            if name not in prefectures:
                close = get_close_matches(name, prefectures, n=5, cutoff=0)
                raise InputError(
                    f"report.prefectures names '{name}', which is not in the data. Nearest: {', '.join(close)}."
                )

    def windows(self, first_year: int, last_year: int) -> Windows:
        """The windows over the data's years, or a refusal if those are too few."""
        years, sizes = last_year - first_year + 1, self.backtest.sizes
        too_few = f"too few years: the data have {years} ({first_year}–{last_year}), and the backtest needs"
        if not sizes and years < FEWEST_YEARS:
            raise InputError(f"{too_few} at least {FEWEST_YEARS}. Add years.")
        windows = Windows.over([first_year, last_year], **sizes)
        if self._split_methods:
            calibration, key = windows.validation_years, "backtest.validation_years"
        else:
            calibration, key = windows.horizon + MIN_ERRORS - 1, "backtest.horizon"
        if years < (needed := SHORTEST_WINDOW + calibration + windows.test_years):
            raise InputError(
                f"{too_few} {needed}: {SHORTEST_WINDOW} to train on, {calibration} to calibrate intervals and "
                f"{windows.test_years} to test. Lower backtest.test_years or {key}, add years, or remove the "
                "backtest's sizes from the config to have them chosen."
            )
        if self.indicators.since is not None and not first_year <= self.indicators.since < last_year:
            raise InputError(
                f"indicators.since is {self.indicators.since}, but a change starts in an observed year before the "
                f"last. Choose from {first_year} to {last_year - 1}."
            )
        until, earliest = self.indicators.baseline_until, first_year + FEWEST_BASELINE_YEARS - 1
        if until is not None and not earliest <= until < last_year:
            raise InputError(
                f"indicators.baseline_until is {until}, but it needs {FEWEST_BASELINE_YEARS} years of data up to "
                f"it and one after it. Choose from {earliest} to {last_year - 1}."
            )
        return windows

    def window_note(self, windows: Windows) -> str:
        """What was chosen, if the windows had to shrink."""
        if self.backtest.sizes or windows.test_years == USUAL_SIZES["test_years"]:
            return ""
        return (
            f"The data's {windows.last_year - windows.first_year + 1} years are too few for the usual windows, so "
            f"these were chosen: backtest.test_years {windows.test_years}, backtest.validation_years "
            f"{windows.validation_years} and backtest.horizon {windows.horizon}."
        )


def load_study(config: Mapping[str, Any]) -> Study:
    """The study that a config describes, or a refusal that names each key at fault."""
    try:
        study = Study.model_validate(config)
    except ValidationError as error:
        raise InputError(f"the config cannot be used. {explain(error, Study)}") from None
    study.check()
    return study
