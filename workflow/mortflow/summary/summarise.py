"""The public way into the summary."""

import warnings
from typing import Any

import xarray as xr

from mortflow.core.cause_sets import CauseSets
from mortflow.core.errors import DataWarning, InputError
from mortflow.core.standards import STANDARDS, USUAL_STANDARD, Standard
from mortflow.indicators import BY_CAUSE, INDICATORS
from mortflow.indicators.indicator import OwnIndicator, indicator_of
from mortflow.outlook.outlook import Outlook, checked_outlook
from mortflow.summary.causes import cause_summary
from mortflow.summary.change import with_change
from mortflow.summary.summary import Measure, described, summary


def standard_of(given: Any) -> Standard:
    """From a name, a path or a pandas table."""
    if isinstance(given, str) and given in STANDARDS:
        return STANDARDS[given]
    from mortflow.data.auxiliary.standard import read_standard  # The readers are slow to import.

    return read_standard(given)


def _check_breakdown(indicator: str | OwnIndicator, by: str | None, cause_sets: CauseSets | None) -> None:
    if by not in (None, "cause"):
        raise InputError(f'by must be "cause" or None, but is {by!r}.')
    if not by and (cause_sets or indicator == "years_gained"):
        raise InputError(f'{"cause_sets" if cause_sets else indicator} is for a summary by cause. Add by="cause".')
    if by and isinstance(indicator, str) and indicator in INDICATORS.keys() - BY_CAUSE.keys():
        raise InputError(
            f"one cause has no {indicator}, since all causes act at once. Choose from: {', '.join(BY_CAUSE)}."
        )


def summarise(
    outlook: xr.Dataset,
    indicator: str | OwnIndicator = "life_expectancy",
    *,
    standard: Any = USUAL_STANDARD,
    count: int | None = None,
    seed: int | None = None,
    since: int | None = None,
    by: str | None = None,
    cause_sets: CauseSets | None = None,
) -> xr.Dataset:
    """An indicator's value and bounds for every region, every group and the nation.

    Parameters
    ----------
    outlook
        A cube from `forecast` or `estimate`, a study's `rates.nc`, or any selection of their regions, sexes and years.
    indicator
        "life_expectancy", "standardised_rate", "premature_rate", "mortality_ratio", "lifespan_disparity", or a
        function of your own. The function gets a DataArray of death rates whose last dimension is `age`, by single
        years to 110+. Its other dimension, `curve`, holds some years and paths of one area and sex.
        It returns one number for each curve.
    standard
        For standardised rates, which are per 100,000: "esp2013", "us2000", "who2000", "japan2015", or a path or a
        pandas table with age groups and their people.
    count, seed
        As under `paths` in a config. By default, those that the outlook was made with.
    since
        One of the outlook's years, from which to measure the change.
    by
        "cause", for an outlook that has causes. The result then lies over `cause` too. The indicator is one of the
        two standardised rates, "mortality_ratio", "risk_30_to_70", "years_gained", or your own.
    cause_sets
        Sums of causes to add to them, each by its name: {"four diseases": ["circulatory", "neoplasms", …]}.

    Returns
    -------
    Dataset
        `value` over area × sex × year, and `underlying_lower` and `underlying_upper` by `level` too.
        `above_nation` is the share of the paths on which an area lies above the nation. `area` lists
        the regions, the groups and `all`, which `kind` tells apart, and two sexes get `both` too. Data without
        populations give only their own regions and sexes. A total covers the regions that the outlook holds.
        `since` adds `change`, its bounds `change_lower` and `change_upper`, and `share_rising`: the share of the paths
        on which the indicator has risen.

    Examples
    --------
    >>> outlook = mortflow.forecast(mortflow.simulate(prefectures=3), horizon=5)
    >>> mortflow.summarise(outlook, "life_expectancy").value.dims
    ('area', 'sex', 'year', 'age')
    >>> def rate_at_80(rate):
    ...     return rate.sel(age=80)
    >>> mortflow.summarise(outlook, rate_at_80).sex.values.tolist()
    ['female', 'male', 'both']
    >>> whole = mortflow.forecast(mortflow.simulate(prefectures=3, years=(2001, 2020)), 5, with_estimates=True)
    >>> float(mortflow.summarise(whole, since=2010).share_rising.sel(area="all", sex="both", year=2020, age=0))
    1.0
    >>> past = mortflow.estimate(mortflow.simulate(prefectures=3, years=(2011, 2020), causes=True), count=200)
    >>> mortflow.summarise(past, "standardised_rate", by="cause").value.dims
    ('area', 'sex', 'year', 'cause')
    """
    _check_breakdown(indicator, by, cause_sets)
    outlook = checked_outlook(outlook, with_estimates=True)
    arrays = Outlook.of(outlook, count, seed)
    measure = Measure.of_indicator(indicator_of(indicator), arrays, standard_of(standard))
    if "obstacle" in measure.attrs:
        raise InputError(measure.attrs["obstacle"])
    if measure.needs_all_deaths and arrays.part_of_deaths:
        warnings.warn(arrays.part_of_deaths, DataWarning, stacklevel=2)
    measures = {"indicator": measure}
    if by:
        found = cause_summary(outlook, arrays, measures, cause_sets, since)
    else:
        found = summary(arrays, measures) if since is None else with_change(outlook, arrays, measures, since)
    return described(found["indicator"], outlook)
