"""The indicators of a study's first model under each of its variants, side by side."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd
import xarray as xr

from mortflow.core.cubes import provenance
from mortflow.core.standards import Standard
from mortflow.core.tables import row_marks
from mortflow.indicators import INDICATORS
from mortflow.indicators.indicator import indicator_of
from mortflow.outlook.outlook import Outlook
from mortflow.summary.summary import Measure, summary

COLUMNS = ["variant", "indicator", "area", "sex", "year", "age", "value"]


def _values(cube: xr.Dataset, standard: Standard) -> xr.Dataset:
    """Each indicator by area × sex × year, with what the outlook says of itself. No path is drawn."""
    outlook = replace(Outlook.of(cube), errors=None)
    measures = {
        name: replace(Measure.of_indicator(indicator_of(name), outlook, standard), has_bounds=False)
        for name in INDICATORS
    }
    values = xr.Dataset({name: found.value for name, found in summary(outlook, measures).items()})
    cube.close()  # An open file keeps much of what was read from it.
    return values.assign_coords({key: cube.attrs.get(key, "") for key in ("assumptions", "caution")})


def variant_values(outlooks: Mapping[str, xr.Dataset], standard: Standard) -> xr.Dataset:
    """Each indicator by `variant` too, from the outlooks by their names."""
    parts = [_values(outlook, standard).assign_coords(variant=name) for name, outlook in outlooks.items()]
    attrs = next(iter(outlooks.values())).attrs
    cube = xr.concat(parts, "variant", coords=["assumptions", "caution"], compat="override")
    return cube.assign_attrs(provenance(attrs) | {key: attrs[key] for key in ("model", "forecaster")})


def variant_rows(cube: xr.Dataset) -> Iterator[pd.DataFrame]:
    """The rows of `variants.csv`, in parts. Where any variant has a caution, each row has its own variant's."""
    has_caution = (cube.caution != "").any()
    for position in range(cube.sizes["variant"]):
        for name, values in cube.isel(variant=position).items():
            table = values.to_series().rename("value").dropna().reset_index()
            table = table.assign(variant=values.variant.item(), indicator=name).reindex(columns=COLUMNS)
            yield table.assign(**row_marks({"caution": values.caution.item()})) if has_caution else table
