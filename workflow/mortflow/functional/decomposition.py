"""The parts of the paper's model, under the user's names."""

import numpy as np
import xarray as xr

from mortflow.core.arrays import padded_stack
from mortflow.functional.fanova import sum_of_effects, two_way_means
from mortflow.functional.models import MODELS, PROPOSED, checked_rule, fit
from mortflow.functional.panel import ROLES, Curves, read_panel
from mortflow.functional.scale import Scale


def decompose(
    curves: Curves,
    *,
    rows: str,
    columns: str | None = None,
    time: str,
    grid: str,
    values: str | None = None,
    factors: str | int = "ratio",
    log: bool = False,
    smooth: bool = False,
) -> xr.Dataset:
    """Split any panel of curves into fixed effects, and factors over time with their loadings.

    Parameters
    ----------
    curves
        A DataArray, or a long pandas table with a line for each value. No value may be missing.
    rows, columns
        The names of the panel's two classifications, such as "station" and "season". The second may have any number
        of levels, or be left out.
    time
        The name of the times, which are evenly spaced numbers or dates. At least 7 are needed.
    grid
        The name of the points along each curve. Unevenly spaced ones weigh by their spacing, and text labels alike.
    values
        The column or variable that holds the curves, where there are several.
    factors
        A number of factors, or the rule that counts them: "ratio", "information", "gap", or "max" for the largest of
        those three, as in the paper. Only a number and "ratio" give the same result in any units.
    log, smooth
        Whether to take logs, and then whether to smooth each curve with a cubic spline.

    Returns
    -------
    Dataset
        `grand_effect`, `row_effect`, and with `columns` also `column_effect` and `interaction`. For each column,
        `factor` over time and `loading` over the rows and the grid, both by `factor_number`, with the `factor_count`
        and every `eigenvalue` by `rank`. A column with fewer factors has NaN for the rest. The effects, the sum of
        factor × loading, and `residual` add up to the curves. Where the data use one of these names, ours ends in "_".

    Examples
    --------
    >>> log_rate = mortflow.smooth(mortflow.simulate(prefectures=4, years=(2001, 2020))).log_rate
    >>> parts = mortflow.decompose(log_rate, rows="prefecture", columns="sex", time="year", grid="age", factors=2)
    >>> parts.factor.dims, parts.loading.dims
    (('sex', 'factor_number', 'year'), ('prefecture', 'sex', 'factor_number', 'age'))
    """
    rule, scale = checked_rule(factors), Scale(log, smooth)
    panel = read_panel(curves, rows, columns, time, grid, values)
    modelled = scale.modelled(panel)
    grand, of_rows, of_columns = two_way_means(modelled)
    effects, reduced = fit(modelled, panel.weights, MODELS[PROPOSED], rule)
    factor = padded_stack([column.series for column in reduced])
    loading = padded_stack([column.curves for column in reduced]).swapaxes(0, 1)
    common = np.nan_to_num(factor).swapaxes(1, 2) @ np.nan_to_num(loading)
    parts = {
        "grand_effect": (("grid",), grand),
        "row_effect": (("rows", "grid"), of_rows),
        "column_effect": (("columns", "grid"), of_columns),
        "interaction": (("rows", "columns", "grid"), effects - sum_of_effects(grand, of_rows, of_columns)),
        "factor": (("columns", "factor_number", "time"), factor),
        "loading": (("rows", "columns", "factor_number", "grid"), loading),
        "factor_count": (("columns",), np.array([len(column.series) for column in reduced])),
        "eigenvalue": (("columns", "rank"), np.array([column.eigenvalues for column in reduced])),
        "residual": (ROLES, modelled - effects[:, :, None] - common),
    }
    if columns is None:
        del parts["column_effect"], parts["interaction"]
    cube = panel.labelled(
        parts, factor_number=np.arange(1, factor.shape[1] + 1), rank=np.arange(1, modelled.shape[2] + 1)
    )
    return cube.assign_attrs(factors=rule, scale="log" if log else "as given")
