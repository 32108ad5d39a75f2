"""The times of a panel: whether they are evenly spaced, and which come next."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError

Continuation = Callable[[int], Any]  # the next so many times
ROUNDING = 0.02  # of a step


def as_times(labels: pd.Index, name: str) -> pd.Index:
    """Labels as numbers, dates, periods or durations."""
    if isinstance(labels, xr.CFTimeIndex):
        return labels
    if labels.dtype == object:
        is_dates = labels.inferred_type in ("date", "datetime")
        labels = pd.to_datetime(labels) if is_dates else pd.Index(labels.tolist())
    if labels.dtype.kind not in "iufMm" and not isinstance(labels, pd.PeriodIndex):
        raise InputError(
            f"{name} has labels such as '{labels[0]}', which are neither numbers nor dates. "
            "Convert them with pandas.to_datetime or pandas.to_numeric."
        )
    return labels


def _by_steps(times: pd.Index) -> Continuation | None:
    """For whole numbers, durations and periods."""
    if len(set(np.diff(np.asarray(getattr(times, "asi8", times))))) > 1:
        return None
    before, last = times[-2:].tolist()
    return lambda count: pd.Index([last + ahead * (last - before) for ahead in range(1, count + 1)])


def _by_fractions(times: pd.Index) -> Continuation | None:
    """For numbers such as decimal years, which may have been rounded."""
    numbers = times.to_numpy(float)
    step = (numbers[-1] - numbers[0]) / (len(numbers) - 1)
    if not np.allclose(np.diff(numbers), step, rtol=ROUNDING, atol=0):
        return None
    digits = 9 - int(np.floor(np.log10(step)))
    return lambda count: pd.Index((numbers[-1] + step * np.arange(1, count + 1)).round(digits))


def _by_calendar(times: pd.DatetimeIndex) -> Continuation | None:
    """For dates on the same day of every nth month, or with a frequency such as days, working days or month ends."""
    months = 12 * (times[1].year - times[0].year) + times[1].month - times[0].month

    def monthly(steps: range) -> pd.DatetimeIndex:
        return pd.DatetimeIndex([times[0] + pd.DateOffset(months=months * step) for step in steps]).as_unit(times.unit)

    if months and (monthly(range(len(times))) == times).all():
        return lambda count: monthly(range(len(times), len(times) + count))
    if frequency := pd.infer_freq(times):
        return lambda count: pd.date_range(times[-1], periods=count + 1, freq=frequency, unit=times.unit)[1:]
    return None


def _by_model_calendar(times: xr.CFTimeIndex) -> Continuation | None:
    """For the calendars of climate models."""
    if not (frequency := xr.infer_freq(times)):
        return None
    options: dict[str, Any] = {"freq": frequency, "calendar": times.calendar, "use_cftime": True}
    return lambda count: xr.date_range(times[-1], periods=count + 1, **options)[1:]


def _steps(times: pd.Index) -> Array:
    """How long each step is. Among dates that are all working days, a weekend is no gap."""
    if isinstance(times, pd.DatetimeIndex) and times.is_normalized and (times.dayofweek < 5).all():
        days = times.tz_localize(None).to_numpy("datetime64[D]")
        return np.busday_count(days[:-1], days[1:])
    return np.diff(np.asarray(getattr(times, "asi8", times)))


def continuation(times: pd.Index, name: str) -> Continuation:
    """How rising times go on. Uneven ones are refused."""
    if isinstance(times, pd.DatetimeIndex):
        found = _by_calendar(times)
    elif isinstance(times, xr.CFTimeIndex):
        found = _by_model_calendar(times)
    else:
        found = _by_fractions(times) if times.dtype.kind == "f" else _by_steps(times)
    if found is None:
        widest = int(_steps(times).argmax())
        before, after = (str(time).removesuffix(" 00:00:00") for time in times[widest : widest + 2])
        raise InputError(
            f"{name} is not evenly spaced: it jumps from {before} to {after}. Fill in the curves that are missing, or "
            "select a span with no gap. If the steps do count alike, as trading days do, number them 1, 2, 3 …"
        )
    return found
