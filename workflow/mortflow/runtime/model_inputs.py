"""A model's settings and auxiliary inputs, from a job's files and parameters."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from mortflow.outlook.auxiliary import AuxiliaryInputs


def open_model(
    files: Mapping[str, str], settings: Mapping[str, Any], smoothed: xr.Dataset
) -> tuple[dict[str, Any], AuxiliaryInputs]:
    """The keywords of `forecast_rates`, with the reference, neighbours and covariates that were read for it."""
    auxiliary = AuxiliaryInputs.open(files)
    if "exposure" not in smoothed and auxiliary.population is None:
        auxiliary = replace(auxiliary, groups=None)  # Such a study has no totals, as its workbook says.
    model = {**settings, **auxiliary.options(settings["model"])}
    if reference := files.get("reference"):
        model["reference"] = json.loads(Path(reference).read_bytes())
    return model, auxiliary
