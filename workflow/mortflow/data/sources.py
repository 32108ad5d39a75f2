"""What a caller gives `read_data`, sorted into the config's `data` section and pandas tables."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr
from pydantic import ValidationError

from mortflow.core.errors import InputError
from mortflow.core.files import PathLike
from mortflow.data.pandas_tables import Frame
from mortflow.data.settings import DataSettings, explain
from mortflow.data.side_tables import without_tables

Source: TypeAlias = PathLike | pd.DataFrame | pd.Series
Entry: TypeAlias = Source | Mapping[str, Any]
Sources: TypeAlias = Entry | Sequence[Entry] | Mapping[Any, Entry]
_OF_FILES = ("format", "encoding", "sheet")


def _entries(given: Sources) -> list[tuple[str, str | None, Any]]:
    """Each source with its subscript, as it would be written in Python, and its key in a mapping."""
    if isinstance(given, Mapping):
        return [(f"[{key!r}]", str(key), source) for key, source in given.items()]
    if isinstance(given, list | tuple):
        return [(f"[{position}]", None, source) for position, source in enumerate(given)]
    return [("", None, given)]


def _settings(path: Any, options: Mapping[str, Any]) -> DataSettings:
    try:
        return DataSettings.model_validate({"path": path, **without_tables(options)})
    except ValidationError as error:
        raise InputError(explain(error, DataSettings)) from None


def _settings_without_files(options: Mapping[str, Any]) -> DataSettings:
    for key in _OF_FILES:
        if key in options and options[key] != DataSettings.model_fields[key].default:
            raise InputError(f"{key}={options[key]!r} has no meaning for a pandas table. Remove it.")
    # A config must have a path, so the other keys are checked beside one that is then taken out.
    return _settings("table", options).model_copy(update={"path": []})


def sort_section(given: Sources) -> tuple[DataSettings, list[Frame]]:
    """`sort_sources`, of a further input, which may also be a mapping with the keys of a `data` section."""
    if isinstance(given, Mapping) and "path" in given:
        return sort_sources(given["path"], {key: value for key, value in given.items() if key != "path"})
    return sort_sources(given, {})


def sort_sources(given: Sources | None, options: Mapping[str, Any]) -> tuple[DataSettings, list[Frame]]:
    """The settings, whose `path` has the files, and the pandas tables."""
    if given is None:
        return _settings(None, options), []
    if isinstance(given, xr.Dataset):
        raise InputError("the data are already a cube. Pass it on as it is, or its to_dataframe() to have it checked.")
    if isinstance(given, Mapping) and "file" in given:
        given = [given]
    files: list[tuple[str | None, Any]] = []
    frames = []
    for subscript, key, source in _entries(given):
        if isinstance(source, str | os.PathLike):
            files.append((key, os.fspath(source)))
        elif isinstance(source, Mapping):
            files.append((key, dict(source)))
        elif isinstance(source, pd.DataFrame):
            frames.append(Frame(source, f"DataFrame{subscript}", key))
        elif isinstance(source, pd.Series):
            frames.append(Frame(source.to_frame(source.name or "value"), f"Series{subscript}", key))
        else:
            raise InputError(
                f"the data{subscript} must be a path or a pandas table, not {type(source).__name__}. "
                "Convert them to a DataFrame, as with to_pandas() or to_dataframe()."
            )
    if frames and not files:
        return _settings_without_files(options), frames
    if isinstance(given, Mapping):
        return _settings(dict(files), options), frames
    paths = [path for _, path in files]
    return _settings(paths if isinstance(given, list | tuple) else paths[0], options), frames
