"""What mortflow raises and warns about on purpose."""

import re
from collections.abc import Iterable


def listing(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def cause_of(error: Exception) -> str:
    """Why a library could not read a file, unless it says so only in Python's own terms."""
    text = str(error).partition("\n")[0][:200]
    is_technical = isinstance(error, LookupError | TypeError | AttributeError) or re.search(r"[\\<\[{]|\bb'", text)
    return "a part of it is missing or damaged" if is_technical or not text else text


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the fix.

    Examples
    --------
    >>> try:
    ...     mortflow.simulate(prefectures=0)
    ... except mortflow.InputError as error:
    ...     print(error)
    prefectures must be a whole number of at least 1, but is 0.
    """


class DataWarning(UserWarning):
    """Some values needed a treatment that the user should know about.

    Examples
    --------
    To stop at such a treatment, and not only be told of it:

    >>> import warnings
    >>> table = mortflow.simulate(prefectures=2, years=(2018, 2020))[["deaths", "exposure"]].to_dataframe()
    >>> with warnings.catch_warnings(action="error", category=mortflow.DataWarning):
    ...     mortflow.read_data(table.query("age < 80"))
    Traceback (most recent call last):
    mortflow.core.errors.DataWarning: The data stop at age 79, ...
    """
