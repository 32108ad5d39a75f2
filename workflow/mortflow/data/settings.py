"""The `data` section of a study's config."""

import json
import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from mortflow.data import limits
from mortflow.data.auxiliary import AUXILIARY_DATA_KEYS

JMD_URL = "https://www.ipss.go.jp/p-toukei/JMD"
SIMULATED_YEARS = (1975, 2023)
MEASURES = ("deaths", "exposure", "rate")
ICD10 = "icd10"
KEYS = ("prefecture", "sex", "year", "age")
COLUMN_ROLES = (*KEYS, *MEASURES, "value", *(f"{m}_{sex}" for m in MEASURES for sex in ("female", "male")))

_YAML_WORDS = ("no", "yes", "on", "off", "true", "false", "null")
_SIMULATION, _DOWNLOAD = {"prefectures", "seed"}, {"base_url"}
_ANY_SOURCE = {"format", "years", "max_age", "ignore", *AUXILIARY_DATA_KEYS}

Sex = Literal["female", "male", "both"]
Factor = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]


class Section(BaseModel):
    """A part of the config, in which unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, use_attribute_docstrings=True)


def in_order(span: tuple[int, int]) -> tuple[int, int]:
    """Refuse a [first, last] that runs backwards."""
    if span[0] > span[1]:
        raise ValueError("this is [first, last], so the first may not be the larger one")
    return span


Years = Annotated[tuple[Year, Year], AfterValidator(in_order)]
SmallCount = Annotated[int, Field(ge=0, le=limits.SUPPRESSED_COUNT)]


class Block(Section):
    """Some years, of some regions."""

    regions: list[str] = []
    """Empty takes them all."""
    years: Years
    """First and last."""


class Change(Section):
    """A region that was renamed, or merged into another."""

    old: str = Field(min_length=1)
    """The name that ends."""
    new: str = Field(min_length=1)
    """The region that holds it from then on."""


class TableSettings(Section):
    """How to read tables. These keys may stand in `data`, for all files, or in one entry of `data.path`."""

    where: dict[str, str | list[str]] = {}
    """Read only these labels of a dimension."""
    sum: list[str] = []
    """Dimensions to add up, such as marital status."""
    causes: str | None = None
    """The dimension that holds causes of death."""
    measure: Literal["deaths", "exposure", "rate", "probability"] | None = None
    """What the numbers are, where no heading says so."""
    scale: Factor | dict[Literal["deaths", "exposure"], Factor] | None = None
    """Multiply the numbers by this, or only those of one measure. Null takes what the file says, or else 1."""
    count_rows: bool = False
    """Each row is one death."""
    header_row: Annotated[int, Field(ge=0, le=limits.HEADER_ROW)] | None = None
    """The row of the header, counted from 1, or 0 if there is none. Null finds it."""
    year: Year | None = None
    """The year of a table that does not state one."""
    columns: dict[str, str] = {}
    """A column by its name or its position from 1, for each role."""
    sex: Sex | None = None
    """The sex of data that do not state one."""
    sex_codes: dict[str, Literal["female", "male", "total", "both"]] = {}
    """What each code in the sex column means."""
    age_codes: dict[str, str] = {}
    """What each age label means: an age or group such as 1-4 or 85+, total or unknown."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Null infers it from the numbers."""
    encoding: str | None = None
    """The text encoding. Null detects it."""
    sheet: str | None = None
    """The worksheet to read. Null reads every one that holds a table."""
    symbols: dict[str, float | None] = {}
    """The number that each symbol in a number column stands for, or null for missing."""

    def scale_of(self, measure: str) -> float | None:
        """The stated scale of one measure."""
        return self.scale.get(measure) if isinstance(self.scale, dict) else self.scale  # type: ignore[call-overload]

    @field_validator("sum", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | int) else given

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        columns = {"prefecture" if role == "region" else role: name for role, name in columns.items()}
        for role in columns:
            if role not in COLUMN_ROLES:
                raise ValueError(
                    f"'{role}' is not a role. Write role: your column's name, with a role from "
                    f"{', '.join(COLUMN_ROLES)}"
                )
        return columns


class FileEntry(TableSettings):
    """An entry of `data.path` with settings of its own."""

    file: str
    """A file, folder or pattern."""
    region: str | None = None
    """The region of a file that holds just one."""


def _entry(given: Any) -> Any:
    if not isinstance(given, dict):
        return os.fspath(given) if isinstance(given, os.PathLike) else given
    try:
        return FileEntry.model_validate(given | ({"file": _entry(given["file"])} if "file" in given else {}))
    except ValidationError as error:
        raise ValueError(f"in the entry for {given.get('file', 'a file')}, {explain(error, FileEntry)}") from None


class DataSettings(TableSettings):
    """Where the data come from and how to read them."""

    format: Literal["simulated", "table", "netcdf", "hmd", "jmd"] = "table"
    """The kind of source. Files of every kind are told apart by their content."""
    path: str | list[str | FileEntry] | dict[str, str | FileEntry] | None = None
    """A file, folder or pattern, a list of them, or a mapping from region name to one. Each may have settings."""
    years: Years | Literal["all"] | None = None
    """First and last year to use. Null takes the years that every region has, and all those that any has."""
    max_age: int = Field(default=95, ge=1, le=limits.OLDEST_AGE)
    """Ages from here up form the open group."""
    exclude: list[str] = []
    """Regions to leave out."""
    ignore: list[Block] = []
    """Blocks of the data to treat as missing: neither fitted nor scored."""
    merge: str | list[Change] | None = None
    """Regions that were renamed or merged: a table with the columns old and new, or a list of such pairs."""
    population: Literal["mid-year", "start-of-year", "end-of-year"] | None = None
    """What the population counts. Null takes mid-year, unless the file says otherwise."""
    suppressed: Annotated[tuple[SmallCount, SmallCount], AfterValidator(in_order)] | None = None
    """The least and the most that a suppressed count of deaths can be. Null infers them."""
    cause_groups: str | dict[str, list[str]] | None = None
    """icd10 for its chapters, or a table with the columns group and cause, or each group with its causes."""
    groups: str | None = None
    """A table with a column of regions, and one for each higher level that gets totals."""
    neighbours: str | None = None
    """The regions' outlines, or a table with the columns region and neighbour."""
    covariates: str | None = None
    """A table with a column of regions, and one of numbers for each covariate."""
    rate_scale: Annotated[float, Field(gt=0)] | Literal["log", "log10"] = 1.0
    """Rates are per this many person-years, or are logarithms."""
    base_url: str = JMD_URL
    """Where the Japanese Mortality Database is served."""
    prefectures: int = Field(default=47, ge=1, le=limits.REGIONS)
    """How many regions to simulate."""
    seed: int = Field(default=1, ge=0)
    """Seed of the simulation."""

    @field_validator("merge", mode="before")
    @classmethod
    def _path_or_changes(cls, given: Any) -> Any:
        if isinstance(given, os.PathLike):
            return os.fspath(given)
        if isinstance(given, list | tuple):
            if all(
                isinstance(entry, Change) or (isinstance(entry, dict) and set(entry) == {"old", "new"})
                for entry in given
            ):
                return given
        elif given is None or isinstance(given, str):
            return given
        raise ValueError("give a table with the columns old and new, or a list such as [{old: A, new: B}]")

    @field_validator("cause_groups", mode="before")
    @classmethod
    def _one_or_several_causes(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return ICD10 if str(given).lower().replace("-", "") == ICD10 else given
        return {group: [causes] if isinstance(causes, str) else causes for group, causes in given.items()}

    @field_validator("path", mode="before")
    @classmethod
    def _paths_or_entries(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return [_entry(given)] if "file" in given else {region: _entry(entry) for region, entry in given.items()}
        return list(map(_entry, given)) if isinstance(given, list | tuple) else given

    @model_validator(mode="after")
    def _fits_the_format(self) -> Self:
        files = set(type(self).model_fields) - _SIMULATION - _DOWNLOAD
        allowed = {"simulated": _SIMULATION | {"causes"}, "jmd": _DOWNLOAD | {"path", "exclude", "merge"}}
        for key in sorted(self.model_fields_set - _ANY_SOURCE):
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and key not in allowed.get(self.format, files):
                raise ValueError(f"'{key}' has no meaning for format '{self.format}'. Remove it")
        if self.format in ("table", "netcdf", "hmd") and not self.path:
            raise ValueError(f"format '{self.format}' needs 'path', the place of your files")
        if self.format == "jmd" and not isinstance(self.path, str | None):
            raise ValueError(f"format '{self.format}' takes a single 'path'")
        if self.cause_groups and not self.has_causes:
            raise ValueError("'cause_groups' needs 'causes', the dimension that holds the causes of death")
        return self

    @property
    def has_causes(self) -> bool:
        """Whether some file is read by cause."""
        return bool(self.causes) or any(getattr(entry, "causes", None) for _, entry in self.entries)

    @property
    def entries(self) -> list[tuple[str | None, str | FileEntry]]:
        """Each entry of `path`, with its region if it has a key."""
        if isinstance(self.path, dict):
            return list(self.path.items())
        return [(None, entry) for entry in ([self.path] if isinstance(self.path, str) else self.path or [])]

    def of_entry(self, position: int | None) -> Self:
        """The settings for one entry of `path`, whose own outrank those for all files."""
        entry = None if position is None else self.entries[position][1]
        if not isinstance(entry, FileEntry):
            return self
        stated = entry.model_dump(exclude_defaults=True, exclude={"file", "region"})
        for key in ("where", "columns", "sex_codes", "age_codes", "symbols"):
            stated[key] = getattr(self, key) | getattr(entry, key)
        return self.model_copy(update=stated | {"sum": self.sum + entry.sum})

    @property
    def span(self) -> tuple[int, int] | None:
        """The first and last year, if they are stated."""
        return None if self.years == "all" else self.years

    @property
    def simulated_years(self) -> tuple[int, int]:
        """The years that the simulator makes."""
        return self.span or SIMULATED_YEARS


def _known_keys(model: Any, location: Sequence[int | str]) -> list[str]:
    for key in location:
        if get_origin(model) is dict:  # The key is a name of the user's.
            model = get_args(model)[1]
        elif not isinstance(key, int):
            model = model.model_fields[key].annotation
            model = model if get_origin(model) is dict else next(iter(get_args(model)), model)
    return list(model.model_fields)


def _alternatives(texts: list[str]) -> str:
    """The first fault, and for a key that takes several kinds of value, what each kind asks for."""
    start = texts[0].partition("it should ")[0] + "it should "
    return ", or ".join([texts[0], *(text.removeprefix(start) for text in texts[1:] if text.startswith(start))])


def _as_written(value: Any) -> str:
    """A value as a config has it, with text in quotes."""
    return f"'{value}'" if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str, skipkeys=True)


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """What is wrong with some settings, in one sentence for each key."""
    sentences: dict[str, list[str]] = {}
    for problem in error.errors():
        location, kind = problem["loc"], problem["type"]
        key = ".".join(map(str, location[: 4 if location[1:2] == ("variants",) else 2]))
        if kind == "extra_forbidden":
            known = _known_keys(model, location[:-1])
            close = get_close_matches(str(location[-1]), known, n=1)
            text = "unknown key. " + (f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}")
        elif kind == "missing":
            text = (
                "this is required"
                if len(location) < 3
                else "give [first, last]" + " as years" * (location[-1] == "years")
            )
        elif kind == "value_error":
            text = problem["msg"].removeprefix("Value error, ")
        elif kind == "model_type":
            text = f"expected keys and values, such as {{{_known_keys(model, location)[0]}: …}}"
        else:
            text = f"{_as_written(problem['input'])} is not allowed; it{problem['msg'].removeprefix('Input')}"
        sentences.setdefault(key, []).append(text.rstrip("."))
    joined = [(f"{key}: " if key else "") + _alternatives(texts) for key, texts in sentences.items()]
    return " ".join(text if text.endswith("?") else f"{text}." for text in joined)


def config_lines(*choices: str) -> str:
    """The lines of config that would settle a doubt, to end a message. Each choice is one entry under `data`."""
    return "\n\n  data:\n" + "\n  # or\n".join(f"    {choice}" for choice in choices)


def quoted(text: str) -> str:
    """Text as it may be pasted into a config."""
    is_word = re.fullmatch(r"[^\W\d][\w ]*\w", text) and text.lower() not in _YAML_WORDS
    return text if is_word else json.dumps(text, ensure_ascii=False)
