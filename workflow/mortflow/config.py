"""A study's settings: the one typed source of the config's keys, defaults and schema."""

import re
import sys
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, WithJsonSchema, field_validator

from mortflow.core.ages import Ages
from mortflow.core.errors import InputError
from mortflow.core.registry import look_up
from mortflow.core.standards import STANDARDS, USUAL_STANDARD
from mortflow.core.windows import FEWEST_BASELINE_YEARS, FEWEST_YEARS, SHORTEST_WINDOW, USUAL_SIZES, Windows
from mortflow.data.settings import DataSettings, Section, explain, in_order
from mortflow.forecasters import FORECASTERS
from mortflow.intervals import FITTED_HORIZON, METHODS, MIN_ERRORS, RECOMMENDED
from mortflow.models import (
    ASSUMPTIONS,
    BUILTIN,
    CONVERGENCE_HALF_LIFE,
    IMPROVEMENTS,
    MODELS,
    SHOCK_HALF_LIFE,
    SURROUNDINGS,
    FactorModel,
    check_model,
)

LONGEST_HORIZON = 100


def _distinct(values: list[Any]) -> list[Any]:
    if not values:
        raise ValueError("the list is empty. Give at least one entry")
    for value in values:
        if values.count(value) > 1:
            raise ValueError(f"{value!r} is listed twice. Remove one")
    return values


def _names_from(registry: Mapping[str, Any], kind: str) -> AfterValidator:
    def check(names: list[str]) -> list[str]:
        for name in names:
            look_up(registry, name, kind)
        return _distinct(names)

    return AfterValidator(check)


def _list_of(registry: Mapping[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"type": "array", "items": {"enum": list(registry)}, "minItems": 1})


def _reference(given: Any) -> Any:
    if given is None:
        raise ValueError("null is not a reference. Write builtin, none, or the path of other populations' data")
    if isinstance(given, str) and given in ("builtin", "none"):
        return given
    return DataSettings.model_validate({"path": given} if isinstance(given, str) else given)


Count = Annotated[int, Field(ge=1)]
Horizon = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]
Age = Annotated[int, Field(ge=0)]
FurtherData = Annotated[
    DataSettings | None,
    BeforeValidator(lambda given: {"path": given} if isinstance(given, str) else given),
    WithJsonSchema({"type": ["string", "object", "null"]}),
]
Reference = Annotated[
    Literal["builtin", "none"] | DataSettings,
    BeforeValidator(_reference),
    WithJsonSchema({"type": ["string", "object"]}),
]
Share = Annotated[float, Field(gt=0, lt=1)]
Methods = Annotated[list[str], _names_from(METHODS, "interval method"), _list_of(METHODS)]


class Smoothing(Section):
    """How each curve is smoothed over age."""

    method: Literal["auto", "spline", "poisson", "none"] = "auto"
    """auto is poisson for counts and for rates with many zeros, and spline otherwise."""


class Factors(Section):
    """The functional factor model."""

    count: Literal["max", "information", "gap", "ratio"] | Count = "max"
    """The rule that counts the factors, or a fixed number. max takes the largest of the three rules."""


class Backtest(Section):
    """The expanding windows on which models are scored. If no size is set, they shrink to fit short data."""

    protocol: Literal["strict", "published"] = "strict"
    """published lets the paper's models see the test years."""
    test_years: Count | None = None
    """The last years, whose forecasts are scored. Null takes 10."""
    validation_years: Count | None = None
    """The years before them, which calibrate the split intervals. Null takes 11."""
    horizon: Horizon | None = None
    """The longest horizon scored. Null takes 10."""

    @property
    def sizes(self) -> dict[str, int]:
        """What `Windows.over` needs besides the years: nothing, where the data's length is left to decide."""
        stated = self.model_dump(exclude={"protocol"}, exclude_none=True)
        return stated and USUAL_SIZES | stated


class Intervals(Section):
    """Prediction intervals."""

    methods: Methods = ["split-sd", "split-quantile", "sequential", "sequential-constant"]
    """The methods to compare."""
    levels: Annotated[list[Share], AfterValidator(_distinct)] = [0.8, 0.95]
    """Nominal coverages."""


class Batch(Section):
    """How many cells of the backtest, and how many regions' paths, one job takes. The numbers do not depend on it."""

    origins: Literal["all"] | Count = 1
    """Origins in a job."""
    horizons: Literal["all"] | Count = 1
    """Horizons in a job."""
    regions: Literal["all"] | Count = 320
    """The most regions whose paths one job draws."""


class Forecast(Section):
    """The years beyond the data."""

    horizon: Horizon | None = None
    """How many years to forecast. Null takes the backtest's horizon."""
    models: Annotated[list[str], _names_from(MODELS, "model"), _list_of(MODELS)] | None = None
    """The models that get forecast outputs. The others are only backtested. Null takes all."""
    csv_methods: Methods | None = None
    """The interval methods in the CSV files. Null takes paths or adaptive if the study has it, and else the first."""
    improvement: Annotated[float, Field(ge=IMPROVEMENTS[0], le=IMPROVEMENTS[1])] | None = None
    """For coherent: the long-run yearly fall in national rates, such as 0.015. Null lets the data decide."""
    shock_half_life: float = Field(default=SHOCK_HALF_LIFE, gt=0, le=100)
    """For coherent: the years in which a shock's excess halves."""
    convergence_half_life: float = Field(default=CONVERGENCE_HALF_LIFE, gt=0)
    """For coherent: the years in which a region's gap to the nation halves."""
    reference: Reference = "builtin"
    """For coherent: the populations whose long run it learns from. builtin, none, or their data."""
    national: FurtherData = None
    """An official projection of the nation's rates, which the regions are scaled to add up to."""
    population: FurtherData = None
    """A projected population by region, which weighs the totals and gives numbers of deaths."""


class CohortModels(Section):
    """poisson-lee-carter, apc, cbd and m7."""

    ages: Annotated[tuple[Age, Age], AfterValidator(in_order)] | None = None
    """The first and last age that they are fitted on. Null takes all for the first two, and 55 to 89 for the others."""


class Paths(Section):
    """The simulated futures of the interval method paths."""

    count: int = Field(default=1000, ge=20, le=100_000)
    """How many."""
    seed: int = Field(default=0, ge=0)
    """They depend on this alone."""
    keep_rates: bool = False
    """Whether paths.nc holds every path's rates too."""


class LifeTables(Section):
    """Cohort life tables."""

    interest: float = Field(default=0.02, ge=0, le=0.5)
    """The yearly rate at which annuities are discounted, such as 0.02."""


class Indicators(Section):
    """The figures under indicators/."""

    standard: str = USUAL_STANDARD
    """The standard population: esp2013, us2000, who2000, japan2015, or a file with age groups and their people."""
    pool_years: Count = 3
    """Direct figures are given for single years, and for so many pooled."""
    baseline_until: int | None = None
    """The last usual year, from which excess deaths are expected. Null finds the latest shock in the data."""
    gradient: str | None = None
    """The column of data.covariates across which the slope index of inequality is taken."""

    @field_validator("standard")
    @classmethod
    def _is_a_name_or_a_file(cls, standard: str) -> str:
        if standard not in STANDARDS and re.fullmatch(r"\w*", standard):
            raise ValueError(
                f"{standard!r} is no standard. Give a file such as weights.csv, or: {', '.join(STANDARDS)}"
            )
        return standard


class ConfidenceSets(Section):
    """Model confidence sets."""

    size: Share = 0.1
    """The size of the test."""
    resamples: int = Field(default=1000, ge=100, le=100_000)
    """Bootstrap resamples."""
    seed: int = Field(default=0, ge=0)
    """Seed of the bootstrap."""


class Report(Section):
    """The report and the figures."""

    prefectures: list[str] = Field(default=[], max_length=6)
    """The regions that figures show one by one. Empty takes a large, a middling and a small one."""
    map: str | None = None
    """The regions' outlines, as GeoJSON, TopoJSON or a zipped shapefile."""
    map_key: str | None = None
    """The property of the outlines that holds the regions, also for data.neighbours. Null takes the best fit."""


class Study(Section):
    """A mortflow study."""

    name: str
    """Outputs go to results/<name>/."""
    data: DataSettings
    smoothing: Smoothing = Smoothing()
    models: Annotated[list[str], _names_from(MODELS, "model"), _list_of(MODELS)] = [
        "twa-owa-ffm",
        "twa-ffm",
        "twa-mfts",
    ]
    """The models to compare."""
    forecasters: Annotated[list[str], _names_from(FORECASTERS, "forecaster"), _list_of(FORECASTERS)] = [
        "ets",
        "arima",
    ]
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

    def options(self, model: str) -> dict[str, Any]:
        """The study's settings that a model takes."""
        settings = self.forecast.model_dump(mode="json") | self.cohort_models.model_dump()
        return {name: settings[name] for name in MODELS[model].options if name not in SURROUNDINGS}

    def model_settings(self, model: str) -> dict[str, Any]:
        """The keywords that `forecast_rates` needs for a model, besides its name and forecaster."""
        return {"protocol": self.backtest.protocol, "factor_rule": self.factors.count} | self.options(model)

    @property
    def own_reference(self) -> DataSettings | None:
        """The data of the reference, if it is the user's own."""
        return None if isinstance(self.forecast.reference, str) else self.forecast.reference

    @property
    def estimate_settings(self) -> dict[str, Any]:
        """The keywords of `make_estimates`."""
        return {"levels": self.intervals.levels, "sampling": self.paths.model_dump(include={"count", "seed"})}

    @property
    def outlook_settings(self) -> dict[str, Any]:
        """The keywords that `make_outlook` needs for any model."""
        settings = {"sizes": self.backtest.sizes, "horizon": self.forecast.horizon, "sampling": self.sampling}
        return settings | self.intervals.model_dump()

    @property
    def _split_methods(self) -> list[str]:
        return [method for method in self.intervals.methods if METHODS[method].uses_validation_years]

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
        stated = [key for key in ASSUMPTIONS if getattr(self.forecast, key) != getattr(Forecast(), key)]
        if stated and "coherent" not in self.models:
            raise InputError(f"forecast.{stated[0]} steers only the model coherent. Add that to models, or remove it.")

    def check_data(self, ages: Ages, has_counts: bool) -> None:
        """Refuse what the data cannot support."""
        for model in self.models:
            check_model(model, ages, has_counts, self.cohort_models.ages)
        needing = [key for key in ("gradient", "baseline_until") if getattr(self.indicators, key) is not None]
        if needing and not has_counts:
            raise InputError(f"indicators.{needing[0]} needs deaths and populations, and the data hold only rates.")
        if not (has_counts or self.forecast.population) and self.forecast.national:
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
