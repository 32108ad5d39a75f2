"""A projection by sex, for a study of both sexes together."""

import warnings

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import BOTH, SEXES, Array
from mortflow.core.errors import DataWarning
from mortflow.core.schedule import years_lived

BIRTHS = {"female": 1.0, "male": 1.05}


def needs_joining(given: xr.DataArray | xr.Dataset, study: xr.DataArray | xr.Dataset) -> bool:
    """Whether the study is of both sexes together, and what is given has only each sex."""
    return BOTH in study.sex.values and set(given.sex.values) == set(SEXES)


def summed_sexes(counts: xr.DataArray) -> xr.DataArray:
    """The counts of both sexes together."""
    total = counts.sum("sex", skipna=False, keep_attrs=True)
    return total.expand_dims(sex=[BOTH]).transpose(*counts.dims)


def _person_years(rate: Array, sex: str, ages: Ages) -> Array:
    """A life table's Lx along the last axis, for each girl who is born."""
    widths, lived = np.nan_to_num(ages.widths, nan=1), years_lived(rate, sex, ages)
    per_survivor = widths / (1 + (widths - lived) * rate)
    surviving = (1 - rate * per_survivor).clip(min=1e-6)
    if ages.is_open:
        per_survivor[..., -1] = 1 / rate[..., -1].clip(min=1e-6)
    return BIRTHS[sex] * surviving.cumprod(axis=-1) / surviving * per_survivor


def pooled_sexes(rate: xr.DataArray) -> xr.DataArray:
    """The sex × year × age rates of both sexes together, where no population says how many there are of each."""
    warnings.warn(
        "forecast.national has rates by sex, and the study is of both sexes together. The sexes are weighted by "
        f"their life tables' populations, with {BIRTHS['male']} boys born for each girl.",
        DataWarning,
        stacklevel=2,
    )
    by_sex = zip(rate.values.astype(float), rate.sex.values, strict=True)
    people = rate.copy(data=[_person_years(of_sex, sex, Ages.of(rate)) for of_sex, sex in by_sex])
    return (summed_sexes(rate * people) / summed_sexes(people)).rename(rate.name)
