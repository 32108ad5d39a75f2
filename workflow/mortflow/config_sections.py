"""The sections of a config, with each key's type, default and meaning."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializationInfo,
    WithJsonSchema,
    field_serializer,
    field_validator,
)

from mortflow.core.registry import look_up
from mortflow.core.standards import STANDARDS, USUAL_STANDARD
from mortflow.core.windows import USUAL_SIZES
from mortflow.data.settings import DataSettings, Section, in_order
from mortflow.functional.forecasters import FORECASTERS
from mortflow.intervals import METHODS
from mortflow.models import IMPROVEMENTS, MODELS
from mortflow.models.coherent.assumptions import Assumptions

LONGEST_HORIZON = 100
CENTRAL = "central"  # what the forecast itself is called beside its variants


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


def _named_variants(given: Any) -> Any:
    if given is None:  # as when all its entries are commented out
        return {}
    if not isinstance(given, Mapping):
        raise ValueError("give each variant a name and its settings, such as faster: {extra_improvement: 0.005}")
    names = [str(name).casefold() for name in given]
    for name, settings in given.items():
        if not isinstance(name, str):
            raise ValueError(f"the name {name} is not read as text. Put it in quotes")
        if not re.fullmatch(r"\w([\w .+-]{0,38}\w)?", name):
            raise ValueError(
                f"{name!r} cannot name a folder. Use up to 40 letters, digits, spaces, dots, hyphens and underscores, "
                "beginning and ending with a letter or digit"
            )
        if name.casefold() == CENTRAL or names.count(name.casefold()) > 1:
            raise ValueError(f"{name!r} is the name of the central forecast or of another variant. Choose another")
        if not settings:
            raise ValueError(f"{name!r} changes nothing. Give it a setting, such as extra_improvement: 0.005")
    return given


Count = Annotated[int, Field(ge=1)]
Horizon = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]
Age = Annotated[int, Field(ge=0)]
AuxiliaryData = Annotated[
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
Models = Annotated[list[str], _names_from(MODELS, "model"), _list_of(MODELS)]
Forecasters = Annotated[list[str], _names_from(FORECASTERS, "forecaster"), _list_of(FORECASTERS)]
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


class Variant(Section):
    """What a forecast assumes. A variant keeps the study's value of each key that it does not state."""

    improvement: Annotated[float, Field(ge=IMPROVEMENTS[0], le=IMPROVEMENTS[1])] | None = None
    """For coherent: the long-run yearly fall in national rates, such as 0.015. Null lets the data decide."""
    catch_up: Annotated[float, Field(ge=0, le=0.5)] | None = None
    """For coherent: the share of a lag behind the leaders that closes each year. Null lets it decide."""
    shock_half_life: float = Field(default=Assumptions.shock_half_life, gt=0, le=100)
    """For coherent: the years in which a shock's excess halves."""
    convergence_half_life: float = Field(default=Assumptions.convergence_half_life, gt=0)
    """For coherent: the years in which a region's gap to the nation halves."""
    reference: Reference = "builtin"
    """For coherent: the populations whose long run it learns from. builtin, none, or their data."""
    national: AuxiliaryData = None
    """An official projection of the nation's rates, which the regions are scaled to add up to."""
    extra_improvement: float = Field(default=0.0, ge=-0.05, le=0.05)
    """Added to each year's fall in rates, such as 0.005 for half a point. It tapers from age 85 to 110."""
    rate_factor: float = Field(default=1.0, ge=0.1, le=10)
    """Multiplies every forecast rate, such as 0.8 for a fall of 20%."""
    future_shocks: bool = True
    """Whether the bounds of paths allow for pandemics and wars to come."""


class Forecast(Variant):
    """The years beyond the data."""

    horizon: Horizon | None = None
    """How many years to forecast. Null takes the backtest's horizon."""
    models: Models | None = None
    """The models that get forecast outputs. The others are only backtested. Null takes all."""
    csv_methods: Methods | None = None
    """The interval methods in the CSV files. Null takes paths or adaptive if the study has it, and else the first."""
    population: AuxiliaryData = None
    """A projected population by region, which weighs the totals and gives numbers of deaths."""
    variants: Annotated[dict[str, Variant], BeforeValidator(_named_variants)] = {}
    """The first model under other assumptions, each by its name."""

    @field_serializer("variants")
    def _stated_alone(self, variants: dict[str, Variant], info: SerializationInfo) -> dict[str, Any]:
        """A default that was written out would replace the study's own value when it is read again."""
        return {name: one.model_dump(mode=info.mode, include=one.model_fields_set) for name, one in variants.items()}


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
    since: int | None = None
    """The base year of change.csv. Null is ten years before the last observed one."""
    gradient: str | None = None
    """The column of data.covariates across which the slope index of inequality is taken."""
    cause_sets: dict[str, list[str]] = {}
    """Sums of the causes of data.causes, each by its name. They may overlap."""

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
