"""The outlook of the observed years."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.causes.shares import cause_shares
from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.core.counts import with_known_people
from mortflow.core.cubes import population_coords, provenance
from mortflow.core.errors import InputError
from mortflow.core.schedule import leverage
from mortflow.life.complete import open_group_growth
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.estimates import estimate_years
from mortflow.models.coherent.posterior_error import MODES
from mortflow.models.coherent.regions.spatial import Surroundings
from mortflow.outlook.areas import with_groups
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.cautions import against_counts, left_out_years, warned, with_cautions
from mortflow.outlook.outlook import outlook_attrs
from mortflow.outlook.weights import NOBODY
from mortflow.simulation.rate_bounds import normal_quantiles

SETTLED_GROWTH = 5  # years, before which the open group's growth is taken from the first of them together
ABOUT_MODE = {"long_name": "weight of the year's error on one that all years share", "units": "1"}
EFFECT_COLUMNS = ("standard_deviation", "rate_ratio", "lower", "upper")


def make_estimates(
    smoothed: xr.Dataset,
    auxiliary: AuxiliaryInputs,
    *,
    levels: Sequence[float],
    sampling: Mapping[str, int],
    assumptions: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The estimates of a smoothed cube, with all that a summary needs."""
    if smoothed.sizes["year"] < 3:
        raise InputError("estimates borrow from other years, and need at least 3. Add years.")
    smoothed, ages = smoothed.transpose(*DIMS), Ages.of(smoothed)
    assumed = Assumptions.of(assumptions)
    fit = estimate_years(
        smoothed,
        assumed,
        Surroundings.of(smoothed.prefecture.values.tolist(), auxiliary.neighbours, auxiliary.covariates),
    )
    rate, regional, national = np.exp(fit.log_rate), fit.regional, fit.national
    spread = np.sqrt(regional.leading**2 + regional.rest**2 + national.leading**2 + national.rest**2)
    reach = np.exp(np.multiply.outer(normal_quantiles((1 + np.array(levels)) / 2), spread), dtype=np.float32)
    variables: dict[str, Any] = {
        "rate": (DIMS, rate, {"long_name": "estimate of the underlying death rate", "units": "year-1"}),
        "underlying_lower": (("level", *DIMS), (rate / reach).astype(np.float32)),
        "underlying_upper": (("level", *DIMS), (rate * reach).astype(np.float32)),
        "doubt_leading": (DIMS, regional.leading),
        "doubt_rest": (DIMS, regional.rest),
        "doubt_between_sexes": (("prefecture", "year"), regional.between_sexes),
        "doubt_national_leading": (DIMS[1:], national.leading),
        "doubt_national_rest": (DIMS[1:], national.rest),
        "doubt_national_between_sexes": ("year", national.between_sexes),
        "doubt_national_weight": (DIMS[1:], leverage(rate.mean(axis=0), ages)),
    }
    for i in range(MODES):
        variables[f"doubt_mode_{i + 1}"] = ("prefecture", "year"), fit.regional_modes[..., i], ABOUT_MODE
        variables[f"doubt_national_mode_{i + 1}"] = "year", fit.national_modes[:, i], ABOUT_MODE
    if fit.shared is not None:
        variables["doubt_shared"] = ("prefecture", "probe"), fit.shared.astype(np.float32)
    if "exposure" in smoothed:
        about = {"long_name": "the exposures of each year", "units": "1"}
        variables["population"] = DIMS, with_known_people(smoothed).exposure.values + NOBODY, about
    growth = open_group_growth(smoothed).transpose(*DIMS[:3]).values
    growth[..., :SETTLED_GROWTH] = growth[..., : SETTLED_GROWTH + 1][..., -1:]
    coords = population_coords(smoothed) | {"year": smoothed.year.values, "level": list(levels)}
    attrs = provenance(smoothed.attrs) | outlook_attrs("estimate", sampling, assumed)
    if fit.effects is not None:
        attrs["covariate_effects"] = fit.effects.to_json(orient="index", force_ascii=False)
    cube = xr.Dataset(variables, coords | {"open_group_growth": (DIMS[:3], growth)}, attrs)
    cube = warned(
        with_cautions(cube, against_counts(cube.rate, smoothed, "estimated") + left_out_years(fit.left_out, smoothed))
    )
    if auxiliary.cause_deaths is not None:
        cube = cube.assign(cause_shares(auxiliary.cause_deaths, smoothed, cube.rate, assumed).data_vars)
    return with_groups(cube, auxiliary.groups if "population" in cube else None)


def effects_table(estimates: xr.Dataset) -> pd.DataFrame:
    """A row for each covariate, and none where the regions are too few to fit any."""
    rows = json.loads(estimates.attrs.get("covariate_effects", "{}"))
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(EFFECT_COLUMNS), dtype=float).reset_index(
        names="covariate"
    )
