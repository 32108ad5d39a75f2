"""The error process as variables of a forecast's cube, from which paths can be drawn at any later time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.errors import InputError
from mortflow.intervals.paths.draws import Sampling
from mortflow.intervals.paths.expectancy import Futures
from mortflow.intervals.paths.process import TERMS, Process

_DIMS = {
    "variance": ("error_term", "age"),
    "thinness": ("prefecture", "age"),
    "common": ("error_scope",),
    "unrest": (),
}


def process_cube(processes: Sequence[Process]) -> xr.Dataset:
    """The variables for a process of each sex."""
    return xr.Dataset(
        {
            f"error_{name}": (("sex", *dims), np.array([getattr(p, name) for p in processes]))
            for name, dims in _DIMS.items()
        },
        {"error_term": list(TERMS), "error_scope": ["national", "regional"]},
    )


def has_paths(outlook: xr.Dataset) -> bool:
    """Whether paths can be drawn around a forecast."""
    return "error_variance" in outlook


def futures_of(outlook: xr.Dataset, sampling: Sampling) -> list[Futures]:
    """The futures of each sex."""
    if not has_paths(outlook):
        raise InputError("the forecast has no error process. Make it with 'paths' among the interval methods.")
    if int(outlook.year[0]) != outlook.attrs["origin"] + 1 or (np.diff(outlook.year) != 1).any():
        raise InputError("paths need every year of the forecast from its first. Select years from the result instead.")
    result = []
    for sex in outlook.sex.values.tolist():
        own = outlook.sel(sex=sex)
        parts = {name: own[f"error_{name}"].transpose(*dims).values for name, dims in _DIMS.items()}
        process = Process(
            Ages.of(outlook), parts["variance"], parts["thinness"], parts["common"], float(parts["unrest"])
        )
        rate = own.forecast.transpose("year", "prefecture", "age").values
        result.append(Futures(rate, process, sex, own.prefecture.values.tolist(), sampling))
    return result
