"""All that `coherent` and `paths` take as given, as one frozen value. docs/models.md has the equations.

Rates are in logs, and ages and spans in years. A discount is the weight of a year relative to the next one, and a
persistence is the share that is left a year later. "sd" is a standard deviation.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.models.coherent.changes import changed

# Where a number comes from.
PANELS = "tuned on the regional panels of docs/results.md, in the years before their test years"
ENSEMBLE = "tuned with the ensemble on Japan, Australia and the USA, without their last ten years"
COUNTRIES = "tuned with the whole record of 16 countries of the Human Mortality Database in view"
PANDEMIC = "chosen with the years 2020 to 2023 in view"
CENTURY = "the record since 1918: four pandemics and, in a typical country, one war"
SIMULATED = "tuned on simulated areas, whose true rates are known"
SEARCHED = "chosen by benchmarks/tuning.py, with all years of the countries and panels of docs/results.md in view"
BY_CAUSE = "tuned on the deaths by cause of docs/results.md, with all their years in view"
JUDGED = "a judgement, not tuned"

Numbers = tuple[float, ...]
Value = TypeVar("Value")


def _given(value: Value, meaning: str, origin: str) -> Value:
    return field(default=value, metadata={"meaning": meaning, "origin": origin})


@dataclass(frozen=True)
class Pooling:
    """How the regions' counts make up the nation's."""

    missing_deaths: float = _given(10.0, "expected in a run of years with none, to take them as missing", JUDGED)
    undercount: float = _given(0.6, "the share of a year's expected deaths below which it is left out", JUDGED)
    near_ages: float = _given(5.0, "ages within which deaths are added up, to tell a change from chance", JUDGED)
    sparse_deaths: float = _given(5.0, "deaths around an age at which its rate is half believed", SIMULATED)
    discount: float = _given(
        0.9, "of the age pattern that sparse ages lean on, and of the noise of rates alone", SIMULATED
    )
    noise_band: float = _given(15.0, "rates alone: the width of the age bands whose noise is measured", JUDGED)
    prior_deaths: float = _given(2000.0, "rates alone: a region's yearly deaths before any noise is seen", JUDGED)
    prior_years: float = _given(0.3, "rates alone: the weight of that prior", JUDGED)
    most_births: float = _given(2e6, "rates alone: yearly births where rates show next to no noise", JUDGED)


@dataclass(frozen=True)
class Epidemics:
    """The filter that splits the nation's mean log rate into a trend and a fading excess."""

    noise_sd: float = _given(0.02, "of a year's passing noise", PANDEMIC)
    level_sd: float = _given(0.012, "of a year's lasting change", PANDEMIC)
    slope_sd: float = _given(0.001, "of a year's change in the trend", PANDEMIC)
    first_slope: float = _given(-0.017, "the prior mean of the trend", COUNTRIES)
    first_slope_sd: float = _given(0.01, "of that prior", COUNTRIES)
    onset: float = _given(0.03, "the chance that an epidemic begins in a calm year", PANDEMIC)
    relapse: float = _given(0.5, "the chance that one under way changes its course", PANDEMIC)
    size: float = _given(0.08, "the mean and sd of a new excess", PANDEMIC)
    under_way: float = _given(0.03, "the excess at which one counts as half under way", PANDEMIC)

    def activity(self, excess: Any) -> Any:
        """How far an epidemic with some excess counts as under way, from 0 to 1."""
        return excess**2 / (excess**2 + self.under_way**2)


@dataclass(frozen=True)
class Crises:
    """Large rises in national mortality that pass, as in a war or a heat wave."""

    longest: int = _given(6, "years; a rise that outlasts them is a lasting change", CENTURY)
    fewest_years: int = _given(5, "of data, before one can be told", JUDGED)
    rise: float = _given(0.4, "the least rise at its peak, beyond the noise", COUNTRIES)
    noise_multiple: float = _given(4.0, "that noise, in yearly sds", COUNTRIES)
    edge_rise: float = _given(0.03, "the least rise in neighbouring years and ages", COUNTRIES)
    edge_multiple: float = _given(2.5, "the noise there, in yearly sds", COUNTRIES)
    fewest_deaths: float = _given(15.0, "beyond the usual ones, around the peak's age", SIMULATED)
    slope_limits: tuple[float, float] = _given((-0.06, 0.01), "of the trend that rises are measured from", JUDGED)


@dataclass(frozen=True)
class Trend:
    """The nation's level, and its improvement in the first years."""

    level_discount: float = _given(0.25, "of the level", PANELS)
    thin_deaths: float = _given(
        1400.0, "yearly deaths of a sex, below which the level leans on earlier years", SIMULATED
    )
    long_discount: float = _given(0.98, "of the long slope", ENSEMBLE)
    recent_discount: float = _given(0.85, "of the recent slope", ENSEMBLE)
    bandwidth: float = _given(3.0, "ages over which slopes are smoothed", ENSEMBLE)
    recent_share: float = _given(1.0, "of the recent slope's lead over the long one that is used", SEARCHED)
    recent_persistence: float = _given(0.9, "of that lead, and of the difference between the sexes' slopes", ENSEMBLE)
    cohort_ages: Numbers = _given((30, 45), "across which that lead comes to follow cohorts", ENSEMBLE)
    cohort_lag: float = _given(3.0, "years ago that those cohorts passed an age", ENSEMBLE)
    sex_ratio_years: float = _given(35.0, "over which a sex ratio converges to the nation's long-run one", COUNTRIES)


@dataclass(frozen=True)
class LongRun:
    """The long-term rate of improvement, and the convergence to it."""

    persistence: float = _given(0.88, "of the past improvement's lead over the long-term one", SEARCHED)
    own_share: float = _given(0.1, "of the past improvement, in the long-term one", COUNTRIES)
    reference_share: float = _given(0.65, "of the reference's improvement, in the long-term one", COUNTRIES)
    alone_share: float = _given(0.8, "own_share without a reference", f"{COUNTRIES}, and Portugal's test years")
    catch_up: float = _given(0.04, "the usual share of a lag behind the leaders that closes each year", COUNTRIES)
    catch_up_delay: float = _given(10.0, "years over which that sets in", COUNTRIES)
    shortfall_sd: float = _given(0.01, "of the past improvement around what the reference foretells", SEARCHED)
    hand_over: Numbers = _given((5, 20), "years over which a doubted reference takes over all the same", SEARCHED)
    even_share: float = _given(0.7, "of the reference's improvement that is its mean over ages", COUNTRIES)
    even_taper: float = _given(75.0, "the last age in that mean, from which it tapers, as does its error", COUNTRIES)
    set_taper: float = _given(85.0, "the age from which an improvement that the user sets tapers", JUDGED)
    last_measured: float = _given(93.0, "the oldest age whose own improvement is believed", JUDGED)
    final_age: float = _given(110.0, "the age at which nothing improves", JUDGED)
    leader_sd: float = _given(0.05, "of the error in a leader's mean log rate a decade on, for women", SEARCHED)
    laggard_sd: float = _given(0.2, "added to that for each unit of lag", SEARCHED)
    slope_sd: float = _given(0.009, "of the error in the long-term rate, for women", SEARCHED)
    male_factor: float = _given(1.2, "what these three are multiplied by for men", SEARCHED)
    typical_sd: float = _given(0.012, "of the long-term rate's error, without a reference", COUNTRIES)
    outside_sd: float = _given(0.01, "added for each unit of log rate outside the reference's range", JUDGED)


@dataclass(frozen=True)
class ReferenceFit:
    """How other populations are summed up as a reference. The built-in table was made with the defaults."""

    own_years: int = _given(25, "behind each population's slope", COUNTRIES)
    level_years: int = _given(3, "behind its level", COUNTRIES)
    improvement_years: int = _given(70, "behind the reference's improvement", COUNTRIES)
    leading: float = _given(0.25, "the quantile of the log rates that stands for the leaders", COUNTRIES)


@dataclass(frozen=True)
class Gaps:
    """Each region's gap to the nation: a smooth curve over age, in a random walk with a damped slope."""

    knot_spacing: float = _given(8.0, "ages between the knots of its spline", PANELS)
    amplitude_ages: Numbers = _given((30, 95), "across which variation falls with age", PANELS)
    amplitudes: Numbers = _given((1.45, 0.5), "what the sds of gaps and of errors are multiplied by there", PANELS)
    age_scale: float = _given(18.0, "ages over which gaps are correlated", PANELS)
    shared_by_ages: float = _given(0.3, "the share of the variance that all ages share", PANELS)
    single_age: float = _given(0.02, "the share that a coefficient has alone", PANELS)
    shared_by_sexes: float = _given(0.8, "the correlation of the sexes' gaps", PANELS)
    sd: float = _given(0.15, "of a gap", PANELS)
    step_sd: float = _given(0.014, "the prior median, of its yearly change", SEARCHED)
    slope_sd: float = _given(0.004, "the same, of its slope", PANELS)
    passing_sd: float = _given(0.04, "the same, of a curve that passes within the year", SEARCHED)
    slope_persistence: float = _given(0.85, "of the slope", SEARCHED)
    cell_noise_sd: float = _given(0.03, "of one cell, beyond chance", PANELS)
    tail_freedom: float = _given(4.0, "degrees of freedom of the passing curve's Student's t", SEARCHED)
    crisis_sd: float = _given(0.1, "of a region's passing curve, from which it is a local crisis", JUDGED)
    longest_crisis: int = _given(2, "years; one that outlasts them is a lasting change", JUDGED)
    oldest_ages: Numbers = _given((70, 90), "across which gaps come to close", JUDGED)
    oldest_years: float = _given(40.0, "over which they close there", JUDGED)

    def amplitude(self, age: Array) -> Array:
        """How much more the log rate varies at some ages than in middle age."""
        return np.interp(age, self.amplitude_ages, self.amplitudes)

    def slope_years(self, horizon: int) -> float:
        """The years' worth of today's slope that a gap has so many years on."""
        return (1 - self.slope_persistence**horizon) / (1 - self.slope_persistence)


@dataclass(frozen=True)
class Shrinkage:
    """The empirical Bayes priors of the gaps' leading patterns. Their sds are relative to those of `Gaps`."""

    patterns: int = _given(8, "that get a fitted prior", PANELS)
    spatial_patterns: int = _given(4, "that may use neighbours and covariates", PANELS)
    fewest_regions: int = _given(5, "to fit any", JUDGED)
    typical_sd: float = _given(0.7, "the median of the lognormal prior on a pattern's sd", PANELS)
    log_sd: float = _given(0.5, "the sd of that prior, and of those on how much gaps step, drift and scatter", SEARCHED)
    evidence: float = _given(1.5, "the log-likelihood that neighbours or covariates must add", PANELS)
    effects_sd: float = _given(1.0, "of all covariates' effects together, in the estimates' error", JUDGED)
    effect_inflation: float = _given(1.6, "of an effect's standard error, as it may differ by age", SIMULATED)


@dataclass(frozen=True)
class NationalYears:
    """The estimates of the nation in the observed years."""

    stiffness: float = _given(200.0, "of the trend over years, in a Whittaker smoother", PANELS)
    passing_sd: float = _given(0.022, "of what a year adds to the trend at all ages, and as a smooth curve", PANELS)
    score: float = _given(2.5, "standard errors beyond which a year widens that prior", JUDGED)
    telling_deaths: float = _given(1.0, "expected in a cell, for it to count in that", SIMULATED)
    borrowed_sd: float = _given(0.5, "of the age pattern that a very small study borrows", SIMULATED)
    bias_years: float = _given(4.0, "the bandwidth in which the smoothed curves' bias is measured", SIMULATED)
    bias_deaths: float = _given(100.0, "at which that bias is half believed", SIMULATED)
    shock_deaths: float = _given(10.0, "in a cell, at which its shock is half believed", SIMULATED)


@dataclass(frozen=True)
class Errors:
    """How a forecast's errors grow, and how they hang together."""

    national_power: float = _given(1.6, "of the horizon, in the variance of the nation's trend", SEARCHED)
    later_power: float = _given(0.25, "the same after a decade", SEARCHED)
    regional_power: float = _given(1.4, "the same for a region, within a decade", PANELS)
    regional_decades: float = _given(2.0, "after which a region's grows with the horizon's root", JUDGED)
    long_run_share: float = _given(0.92, "of the long-term rate's sd that no other term holds", COUNTRIES)
    long_run_years: float = _given(60.0, "over which an error in that rate gives way to another", JUDGED)
    open_ages: Numbers = _given((65, 85), "first ages of an open group, up to one that follows it in full", COUNTRIES)
    open_share: float = _given(0.5, "of that error that the first such group's rate follows", COUNTRIES)
    age_scale: float = _given(13.0, "ages between the smooth bumps that errors are made from", PANELS)
    offset_scale: float = _given(2.5, "turns a negative common share into errors that offset over age", JUDGED)
    post_shock_persistence: float = _given(0.6, "of the further error while a shock is under way", PANDEMIC)
    national_sex_correlation: float = _given(0.85, "of the sexes' national errors", PANELS)
    regional_sex_correlation: float = _given(0.6, "of the sexes' regional errors", PANELS)
    turn: float = _given(0.35, "radians that a trend's error turns, as the log horizon grows by 1", PANELS)
    walk_share: float = _given(0.25, "of the national trend's variance that is a random walk", PANELS)
    cohort_ages: Numbers = _given((50, 65), "across which future people come to be today's cohorts", JUDGED)


@dataclass(frozen=True)
class ErrorFit:
    """How the errors' variances are fitted to the model's own past errors."""

    years: int = _given(25, "of errors that are used", PANELS)
    discount: float = _given(0.92, "of those errors", PANELS)
    settled_years: int = _given(10, "behind a forecast whose error counts in full; half count for nothing", PANELS)
    outlier: float = _given(4.0, "typical errors, at which one is cut", PANELS)
    bandwidth: float = _given(6.0, "ages over which variances are smoothed", PANELS)
    level_sd: Numbers = _given((0.034, 0.028), "the prior in the first year: national, regional", PANELS)
    trend_sd: Numbers = _given((0.085, 0.052), "the prior after a decade: national, regional", PANELS)
    common: Numbers = _given((0.35, 0.25), "the prior share that all ages share: national, regional", PANELS)
    common_limits: Numbers = _given((-0.25, 0.95), "of that share", JUDGED)
    own_decade_share: float = _given(0.25, "of the past errors' say in a decade's error, against the lag's", SEARCHED)
    prior_weight: float = _given(3.0, "of the priors, in errors at one horizon", PANELS)
    thin_deaths: float = _given(8.0, "added to the deaths that size a sampling error", PANELS)
    gain: float = _given(0.5, "the prior share of chance deaths that reaches a region's forecast", JUDGED)
    gain_scale: float = _given(1.5, "turns the median size of the model's revisions into that share", JUDGED)


@dataclass(frozen=True)
class Shocks:
    """Pandemics and wars to come."""

    chance: float = _given(0.048, "that one begins in a year", CENTURY)
    median: float = _given(0.07, "of what it adds to the log rates", f"{CENTURY}; {SEARCHED}")
    log_sd: float = _given(1.0, "of that size", f"{CENTURY}; {PANDEMIC}")
    second_year: float = _given(0.8, "its relative size in that year, which then halves every year", PANDEMIC)
    years: int = _given(6, "for which it is felt", PANDEMIC)
    regional_log_sd: float = _given(0.35, "of how hard it hits a region", PANDEMIC)
    ages: Numbers = _given((10, 25), "across which people come to bear it in full", PANDEMIC)
    child_share: float = _given(0.3, "of it that the younger bear", PANDEMIC)

    @property
    def course(self) -> Array:
        """Its relative size in each year."""
        return np.r_[1, self.second_year * 0.5 ** np.arange(self.years - 1)]


@dataclass(frozen=True)
class Causes:
    """Each cause's rates, and how they are made to add up. The data move every sd from its prior, cause by cause."""

    shared_by_ages: float = _given(0.1, "the share of the variance that all ages share", BY_CAUSE)
    single_band: float = _given(0.03, "the share that an age band has alone", BY_CAUSE)
    age_scale: float = _given(30.0, "ages over which the rest is correlated", BY_CAUSE)
    shared_by_sexes: float = _given(0.88, "the correlation of the sexes", BY_CAUSE)
    trend_persistence: float = _given(0.95, "of the nation's slope", BY_CAUSE)
    slope_sd: float = _given(0.022, "the prior, of that slope", BY_CAUSE)
    step_sd: float = _given(0.03, "the same, of a year's lasting change in a cause with 10% of deaths", BY_CAUSE)
    passing_sd: float = _given(0.035, "the same, of what passes within a year", BY_CAUSE)
    gap_sd: float = _given(0.1, "the same, of a region's permanent gap, and of one that fades", BY_CAUSE)
    gap_slope_sd: float = _given(0.01, "the same, of a gap's slope", BY_CAUSE)
    gap_persistence: float = _given(0.95, "of the gap that fades", BY_CAUSE)
    gap_slope_persistence: float = _given(0.9, "of a gap's slope", JUDGED)
    prior_weight: float = _given(6.0, "of these priors, in observations", BY_CAUSE)
    tail_freedom: float = _given(4.0, "degrees of freedom of the Student's t of what passes", JUDGED)
    fading_sd: float = _given(0.6, "of the yearly fall in the log rate of a cause that is new", PANDEMIC)
    prior_deaths: float = _given(3.0, "at which a band's share is half its own, and half that of those around", JUDGED)
    near_bands: float = _given(0.2, "the weight there of the next band", JUDGED)
    telling_deaths: float = _given(10.0, "expected in a year, sex or band with none, for a share of 0", JUDGED)
    give_power: float = _given(0.35, "of a rate's variance, in how far it gives way to the all-cause rate", BY_CAUSE)
    give_persistence: float = _given(0.95, "over a forecast, of the difference that this makes", BY_CAUSE)
    most_give: float = _given(3.0, "times the mean that a cause gives way", JUDGED)
    most_shift: float = _given(1.0, "in the log rate, beyond which all give way alike", JUDGED)


@dataclass(frozen=True)
class Assumptions:
    """The settings of a config, the parts of the model that can be switched off, and each part's numbers."""

    improvement: float | None = _given(None, "the long-term yearly fall in rates; None estimates it", JUDGED)
    catch_up: float | None = _given(None, "the share of a lag that closes each year; None decides", JUDGED)
    shock_half_life: float = _given(1.0, "years in which a shock's excess halves", PANDEMIC)
    convergence_half_life: float = _given(200.0, "years in which a region's gap halves", PANELS)
    future_shocks: bool = _given(True, "the bounds allow for pandemics and wars to come", CENTURY)

    missing_death_detection: bool = _given(True, "years with implausibly few deaths are missing", JUDGED)
    sparse_age_steadying: bool = _given(True, "ages with few deaths lean on earlier years' pattern", SIMULATED)
    small_study_steadying: bool = _given(True, "a study with few deaths leans on its earlier level", SIMULATED)
    epidemic_filter: bool = _given(True, "epidemics are kept out of the trend", PANDEMIC)
    national_crises: bool = _given(True, "wars and heat waves are kept out of the trend", COUNTRIES)
    heavy_tails: bool = _given(True, "local crises and uneven epidemics are followed, and kept out of the gaps", JUDGED)
    estimated_variances: bool = _given(True, "how much the gaps step, drift and scatter is estimated", PANELS)
    recent_trend: bool = _given(True, "recent improvement carries on for some years", ENSEMBLE)
    cohort_trend: bool = _given(True, "among adults, it follows cohorts", ENSEMBLE)
    weighed_reference: bool = _given(True, "a population whose record belies the reference follows it later", COUNTRIES)
    even_improvement: bool = _given(True, "the reference's improvement is evened out over age", COUNTRIES)
    range_limit: bool = _given(True, "a lag closes only as far as it lies within the reference's range", JUDGED)
    sex_ratio_convergence: bool = _given(True, "sex ratios return to the nation's long-run one", COUNTRIES)
    old_age_convergence: bool = _given(True, "regional gaps close at the oldest ages", JUDGED)
    borrowing: bool = _given(True, "the gaps' prior is fitted to all regions", PANELS)
    bias_correction: bool = _given(True, "estimates correct the smoothed curves' bias", SIMULATED)
    post_shock_widening: bool = _given(True, "bounds are wider while a shock is under way", PANDEMIC)

    pooling: Pooling = Pooling()
    epidemics: Epidemics = Epidemics()
    crises: Crises = Crises()
    trend: Trend = Trend()
    long_run: LongRun = LongRun()
    reference_fit: ReferenceFit = ReferenceFit()
    gaps: Gaps = Gaps()
    shrinkage: Shrinkage = Shrinkage()
    national_years: NationalYears = NationalYears()
    errors: Errors = Errors()
    error_fit: ErrorFit = ErrorFit()
    shocks: Shocks = Shocks()
    causes: Causes = Causes()

    def __post_init__(self) -> None:
        if self.improvement is not None and not abs(self.improvement) < 1:
            raise InputError(
                f"improvement must be a yearly share, such as 0.015 for 1.5%, but is {self.improvement!r}."
            )
        if self.catch_up is not None and not 0 <= self.catch_up < 1:
            raise InputError(f"catch_up must be a yearly share, such as 0.02 for 2%, but is {self.catch_up!r}.")
        for name in ("shock_half_life", "convergence_half_life"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be a number of years above 0, but is {getattr(self, name)!r}.")

    @classmethod
    def of(cls, given: "Assumptions | Mapping[str, Any] | None" = None, **settings: Any) -> "Assumptions":
        """From a value, or a nested mapping of what differs from the defaults, with some `settings` laid over it."""
        base = given if isinstance(given, cls) else changed(cls(), {} if given is None else given, "assumptions")
        return changed(base, settings, "")

    @property
    def attrs(self) -> dict[str, str]:
        """The attribute that stores them."""
        return {"assumed_values": json.dumps(asdict(self))}

    @property
    def changes(self) -> dict[str, Any]:
        """What differs from the defaults, as `of` takes it."""
        values, defaults = asdict(self), asdict(Assumptions())
        return {name: value for name, value in values.items() if value != defaults[name]}

    @property
    def shock_persistence(self) -> float:
        """The share of a shock's excess that is left a year later."""
        return float(0.5 ** (1 / self.shock_half_life))

    @property
    def applied_catch_up(self) -> float:
        """`catch_up` if it is set. Otherwise the usual one, unless `improvement` states the whole long run."""
        if self.catch_up is not None:
            return self.catch_up
        return self.long_run.catch_up if self.improvement is None else 0.0

    def described(self) -> Iterator[tuple[str, Any, str, str]]:
        """The name, value, meaning and origin of each."""
        groups = {f"{name}.": group for name, group in vars(self).items() if is_dataclass(group)}
        for prefix, group in ({"": self} | groups).items():
            for entry in fields(group):
                if entry.metadata:
                    value = getattr(group, entry.name)
                    yield prefix + entry.name, value, entry.metadata["meaning"], entry.metadata["origin"]
