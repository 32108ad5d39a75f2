"""The registry of models. docs/architecture.md shows how to add one."""

from dataclasses import dataclass

from mortflow.core.ages import Ages
from mortflow.core.errors import InputError
from mortflow.core.registry import look_up
from mortflow.functional.forecasters import BUILTIN as BUILTIN

PENSION_AGES = (55, 89)
ASSUMED = ("improvement", "catch_up", "shock_half_life", "convergence_half_life")  # settings among the `Assumptions`
COHERENT_SETTINGS = (*ASSUMED, "reference")
SURROUNDINGS = ("neighbours", "covariates")  # options that are read from the study's auxiliary inputs
IMPROVEMENTS = (-0.02, 0.1)  # the least and the most that `improvement` can be


@dataclass(frozen=True)
class FactorModel:
    """A model that reduces one sex's curves to a few time series, which are forecast in a later stage.

    `fit` names a function from a `Window` to `Factors`.
    """

    fit: str
    effects: tuple[str, str] | None = None  # the FANOVA that gives its mean: (estimator, "two_way" or "one_way")
    factor_forecaster: str | None = None  # None leaves the choice to the study
    score_forecaster: str | None = None
    published_sees_all_years: bool = False
    centres_scores: bool = False  # whether the prefectures' own terms must cancel
    to_log_rate: str | None = None  # for a model on another scale: names a function of (curves, ages)
    options: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()

    @property
    def takes_forecaster(self) -> bool:
        """Whether the model runs once for each of the study's forecasters."""
        return None in (self.factor_forecaster, self.score_forecaster)


@dataclass(frozen=True)
class DirectModel:
    """A model that forecasts curves itself.

    `forecast` names a function from (smoothed cube, origins, horizon) to a cube with `log_forecast`.
    """

    forecast: str
    has_members: bool = False  # whether the cube also has `weight` over `member`
    takes_forecaster: bool = False
    options: tuple[str, ...] = ()  # the keyword arguments that it takes from the study
    needs: tuple[str, ...] = ()  # "observed rates", "counts", "single ages"
    usual_ages: tuple[int, int] | None = None  # that it is fitted on, where not all


def _actuarial(name: str, *needs: str, ages: tuple[int, int] | None = None) -> DirectModel:
    needs = ("observed rates", "counts", *needs)
    return DirectModel(f"models.baselines.actuarial:{name}", options=("ages",), needs=needs, usual_ages=ages)


_FFM = "models.factor.paper:functional_factor_model"
MODELS: dict[str, FactorModel | DirectModel] = {
    "twa-owa-ffm": FactorModel(_FFM, ("mean", "one_way"), published_sees_all_years=True),
    "twa-ffm": FactorModel(_FFM, ("mean", "two_way"), published_sees_all_years=True),
    "twa-mfts": FactorModel("models.factor.paper:mfts", ("mean", "two_way")),
    "median-polish-ffm": FactorModel(_FFM, ("median-polish", "one_way"), published_sees_all_years=True),
    "naive": DirectModel("models.baselines.naive:naive"),
    "lee-carter": FactorModel("models.factor.lee_carter:lee_carter", None, "rwd", "rwd"),
    "li-lee": FactorModel("models.factor.li_lee:li_lee", None, "rwd", "ar1"),
    "hyndman-ullah": FactorModel("models.factor.hyndman_ullah:hyndman_ullah"),
    "product-ratio": FactorModel(
        "models.factor.product_ratio:product_ratio", score_forecaster="arma", centres_scores=True
    ),
    "ensemble": DirectModel("models.baselines.ensemble:ensemble", has_members=True),
    "national-ratio": DirectModel("models.baselines.national_ratio:national_ratio", needs=("observed rates",)),
    "coherent": DirectModel(
        "models.coherent.forecast:coherent",
        options=(*COHERENT_SETTINGS, "assumptions", *SURROUNDINGS),
        needs=("observed rates",),
    ),
    "poisson-lee-carter": _actuarial("poisson_lee_carter"),
    "apc": _actuarial("apc", "single ages"),
    "cbd": _actuarial("cbd", ages=PENSION_AGES),
    "m7": _actuarial("m7", "single ages", ages=PENSION_AGES),
    "coda-ffm": FactorModel("models.factor.coda:coda_ffm", to_log_rate="models.factor.coda:to_log_rate"),
}


def factor_model(name: str) -> FactorModel:
    """A model that has a factor stage, by name."""
    return look_up(
        {key: model for key, model in MODELS.items() if isinstance(model, FactorModel)}, name, "factor model"
    )


def fitted_ages(name: str, ages: Ages, wanted: tuple[int, int] | None) -> tuple[slice, str]:
    """The groups that an actuarial model is fitted on, and what to say of the others."""
    first, last = wanted or getattr(MODELS[name], "usual_ages", None) or (0, 999)
    ends = [*ages.firsts[1:], ages.end or 999]
    inside = [i for i, end in enumerate(ends) if first <= ages.firsts[i] and end <= last + 1]
    if len(inside) < 4:
        raise InputError(
            f"{name} is fitted on ages {first}–{last}, and the data ({ages.span}) have fewer than 4 ages or groups "
            "within them. Set cohort_models.ages, or take the model out."
        )
    span = f"{ages.firsts[inside[0]]}–{ages.labels[inside[-1]].split('–')[-1]}"
    note = f"{name} is fitted on ages {span}, and ensemble stands in at the others"
    return slice(inside[0], inside[-1] + 1), note * (len(inside) < len(ages))


def check_model(name: str, ages: Ages, has_counts: bool, wanted_ages: tuple[int, int] | None) -> None:
    """Refuse a model that cannot apply to the data."""
    model = MODELS[name]
    if "counts" in model.needs and not has_counts:
        raise InputError(f"{name} is fitted to counts of deaths, and the data hold only rates. Take it out of models.")
    if "single ages" in model.needs and not ages.is_single:
        raise InputError(
            f"{name} has a cohort term, which needs single years of age, and the data are in age groups. "
            "Use poisson-lee-carter or cbd in its place."
        )
    if "ages" in model.options:
        fitted_ages(name, ages, wanted_ages)
