"""What all blocks of regions share, as variables of a cube: the nation on every path, and the slope's weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.life.mortality import Mortality, Schedule
from mortflow.outlook.outlook import Outlook
from mortflow.summary.samples import Nation, Sample

_DIMS = ("national_sex", "year", "national_age", "national_path")


def for_blocks(outlook: Outlook, nation: Sequence[Sample], contrast: Array | None) -> dict[str, Any]:
    """The variables, from all the samples of the nation."""

    def variable(name: str, part: Any, *, drawn: bool = False) -> tuple[tuple[str, ...], Array, dict[str, str]]:
        chosen = [sample.mortality for sample in nation if sample.is_drawn == drawn]
        values = np.array(
            [
                np.concatenate([part(mortality) for mortality in chosen if mortality.sex == sex])
                for sex in outlook.all_sexes
            ]
        )
        return _DIMS[: values.ndim], values, {"long_name": name}

    found: dict[str, Any] = {}
    if nation:
        found["national_rate"] = variable("the nation's death rate", lambda part: part.schedule.rate)
        found["national_growth"] = variable("growth of the nation's open group", lambda part: part.schedule.growth)
        found["national_people"] = variable("the nation's people", lambda part: part.all_people)
    if any(sample.is_drawn for sample in nation):
        found["national_factor"] = variable(
            "a path's rate over it", lambda part: part.factor.swapaxes(0, 1), drawn=True
        )
    if contrast is not None:
        dims = ("prefecture", *_DIMS[:2])
        found["prefecture"] = outlook.names
        found["slope_weight"] = dims, contrast, {"long_name": "weight in the slope index"}
    return found


def stored_contrast(totals: xr.Dataset, block: Outlook) -> Array | None:
    """A block's weights in the slope index."""
    return totals.slope_weight.sel(prefecture=block.names).values if "slope_weight" in totals else None


def stored_nation(totals: xr.Dataset, block: Outlook) -> Nation | None:
    """The nation of a block's regions."""

    def nation(span: slice) -> dict[tuple[str, bool], Mortality]:
        found = {}
        for i, sex in enumerate(block.all_sexes):
            rate, growth, people = (totals[f"national_{name}"][i, span].values for name in ("rate", "growth", "people"))
            found[sex, False] = central = Mortality.central(sex, Schedule(rate, block.ages, growth), people)
            if "national_factor" in totals:
                found[sex, True] = central.varied(slice(None), totals.national_factor[i, span].values.swapaxes(0, 1))
        return found

    return nation if "national_rate" in totals else None
