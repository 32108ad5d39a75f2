"""The registry of models. docs/architecture.md shows how to add one."""

from dataclasses import dataclass

from mortflow.core.registry import look_up

BUILTIN = "builtin"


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


_FFM = "models.ffm:functional_factor_model"
MODELS: dict[str, FactorModel | DirectModel] = {
    "twa-owa-ffm": FactorModel(_FFM, ("mean", "one_way"), published_sees_all_years=True),
    "twa-ffm": FactorModel(_FFM, ("mean", "two_way"), published_sees_all_years=True),
    "twa-mfts": FactorModel("models.mfts:mfts", ("mean", "two_way")),
    "median-polish-ffm": FactorModel(_FFM, ("median-polish", "one_way"), published_sees_all_years=True),
    "naive": DirectModel("models.naive:naive"),
    "lee-carter": FactorModel("models.lee_carter:lee_carter", None, "rwd", "rwd"),
    "li-lee": FactorModel("models.li_lee:li_lee", None, "rwd", "ar1"),
    "hyndman-ullah": FactorModel("models.hyndman_ullah:hyndman_ullah"),
    "product-ratio": FactorModel("models.product_ratio:product_ratio", score_forecaster="arma"),
    "ensemble": DirectModel("models.ensemble:ensemble", has_members=True),
    "national-ratio": DirectModel("models.national_ratio:national_ratio"),
}


def factor_model(name: str) -> FactorModel:
    """A model that has a factor stage, by name."""
    return look_up(
        {key: model for key, model in MODELS.items() if isinstance(model, FactorModel)}, name, "factor model"
    )
