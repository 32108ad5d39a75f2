"""Summaries by cause of death. They go through the same loop over the same paths, some causes at a time."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortflow.core.cause_sets import CauseSets, members_of
from mortflow.outlook.causes import by_cause, causes_of
from mortflow.outlook.cautions import cautions_in, with_cautions
from mortflow.outlook.outlook import Outlook
from mortflow.summary.change import with_change
from mortflow.summary.samples import SPAN_CELLS
from mortflow.summary.summary import Measure, summary


def cause_summary(
    outlook: xr.Dataset,
    arrays: Outlook,
    measures: Mapping[str, Measure],
    sets: CauseSets | None = None,
    since: int | None = None,
) -> dict[str, xr.Dataset]:
    """Each measure by area × sex × year × cause, for the causes and then the sets of them, with any change."""
    shares = causes_of(outlook)
    members = members_of(shares.cause.values.tolist(), sets)
    labels, count = list(members), arrays.sampling.count if arrays.errors else 1
    size, parts = max(SPAN_CELLS // (len(arrays.ages) * count) - 1, 1), []
    for some in (labels[start : start + size] for start in range(0, len(labels), size)):
        of_some = by_cause(arrays, shares, np.array([members[label] for label in some]).T)
        wanted = {name: measure.for_causes(some) for name, measure in measures.items()}
        parts.append(summary(of_some, wanted) if since is None else with_change(outlook, of_some, wanted, since))
    about = {"long_name": "1 for a sum of causes, which may overlap with others", "units": "1"}
    is_set = ("cause", (np.arange(len(labels)) >= shares.sizes["cause"]).astype(np.int8), about)
    remarks = {key: text for key, text in shares.cause_share.attrs.items() if key == "new_causes"}
    return {
        name: with_cautions(
            xr.concat([part[name] for part in parts], "cause").assign_coords(is_set=is_set).assign_attrs(remarks),
            cautions_in(shares.cause_share),
        )
        for name in measures
    }
