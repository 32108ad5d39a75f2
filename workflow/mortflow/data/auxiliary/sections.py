"""Auxiliary inputs that are read like `data`. The reader's messages speak of `data`, so here they get their own."""

import json
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from mortflow.core.errors import DataWarning, InputError
from mortflow.data.settings import DataSettings, config_lines

_OPENING, _OR = config_lines("").rstrip(" "), "\n  # or\n"
# Only a key follows the dot, so a file called data.csv keeps its name.
_SETTING = re.compile(rf"(?<![\w./\\-])data(?=\.({'|'.join(DataSettings.model_fields)})\b)")


def _lines_under(key: str, choice: str, settings: DataSettings) -> str:
    """One choice of config lines, under a key such as forecast.population.

    A config may hold a bare path there, which cannot take a setting, so the path is written out too.
    """
    lines = textwrap.dedent(choice)
    path = settings.model_dump(mode="json", exclude_defaults=True).get("path")
    if path and not re.search(r"^path:", lines, re.MULTILINE):
        lines = f"path: {json.dumps(path, ensure_ascii=False)}\n{lines}"
    for name in reversed(key.split(".")):
        lines = f"{name}:\n{textwrap.indent(lines, '  ')}"
    return textwrap.indent(lines, "  ")


def reworded(message: str, key: str, settings: DataSettings) -> str:
    """A message of the reader, with the section `key` in place of `data`, in its prose and its lines of config."""
    prose, _, choices = message.partition(_OPENING)
    prose = _SETTING.sub(key, prose)
    if not choices:
        return prose
    return f"{prose}\n\n" + _OR.join(_lines_under(key, choice, settings) for choice in choices.split(_OR))


@contextmanager
def errors_for_section(key: str, settings: DataSettings) -> Iterator[None]:
    """Reword the refusals and cautions of some reading, which is of the section `key`."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            yield
    except InputError as error:
        raise InputError(reworded(str(error), key, settings)) from None
    for warning in caught:
        warnings.warn(reworded(str(warning.message), key, settings), warning.category, stacklevel=3)
