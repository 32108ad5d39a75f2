"""From the `data` of a public function to a smoothed cube, by the steps that the workflow takes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import cause_deaths_of, checked_observed, checked_smoothed
from mortflow.core.errors import InputError
from mortflow.data.auxiliary import AUXILIARY_DATA_KEYS
from mortflow.smoothing.panel import smooth

if TYPE_CHECKING:
    from mortflow.config import Study
    from mortflow.data.sources import Sources

Data: TypeAlias = "Sources | xr.Dataset | None"


def _given_or_read(data: Data, settings: dict[str, Any]) -> xr.Dataset:
    if not isinstance(data, xr.Dataset):
        from mortflow.data.read import read_data  # The readers are slow to import, and a cube needs none.

        return read_data(data, **settings)
    if "cause_deaths" in data:
        settings = {key: value for key, value in settings.items() if key != "causes"}
    if settings:
        raise InputError(
            f"the data are already a cube, so {', '.join(settings)} cannot apply. Pass such keywords to read_data, "
            "or select from the cube with sel()."
        )
    return data


def as_cube(data: Data, **settings: Any) -> xr.Dataset:
    """A checked cube: an observed or smoothed one as it is given, or else what `read_data` makes of the arguments."""
    cube = _given_or_read(data, settings)
    return checked_smoothed(cube, "data") if "log_rate" in cube else checked_observed(cube, "data")


def _refuse_other_smoothing(smoothed: xr.Dataset, study: Study) -> None:
    fix = "Remove the keyword, or pass the observed data."
    if study.smoothing.method not in ("auto", smoothed.attrs.get("smoothing")):
        raise InputError(f"the data are already smoothed, and not by {study.smoothing.method}. {fix}")
    ages = Ages.of(smoothed)
    if "max_age" in study.data.model_fields_set and ages.holding(study.data.max_age) < len(ages) - 1:
        raise InputError(f"max_age is {study.data.max_age}, but the data are smoothed up to {ages.labels[-1]}. {fix}")


def as_smoothed(data: Data, study: Study) -> tuple[xr.Dataset, xr.DataArray | None]:
    """The cube that the workflow's `ingest` and `smooth` would give, and any deaths by cause.

    The study is one from `study_from_keywords`.
    """
    stated = study.data.model_fields_set - {"path", "max_age", *AUXILIARY_DATA_KEYS}
    given = _given_or_read(data, study.data.model_dump(include=stated))
    cube = as_cube(given)
    if "log_rate" in cube:
        _refuse_other_smoothing(cube, study)
    else:
        cube = checked_smoothed(smooth(cube, method=study.smoothing.method, max_age=study.data.max_age), "data")
    return cube, cause_deaths_of(given)
