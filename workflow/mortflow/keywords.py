"""The keywords of a public function as a study's settings, with the config's names, defaults and checks."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from mortflow.config import Study
from mortflow.core.errors import InputError
from mortflow.data.settings import Section, explain
from mortflow.models.coherent.assumptions import Assumptions


def _keys_of(section: str) -> list[str]:
    """The keys of one section of the config, or none for a setting that stands alone, such as `models`."""
    kind = Study.model_fields[section].annotation
    if isinstance(kind, type) and issubclass(kind, Section):
        return [key for key in kind.model_fields if (section, key) != ("data", "path")]
    return []


def _places(accepted: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Where in a config each keyword belongs."""
    places: dict[str, tuple[str, ...]] = {}
    for entry in accepted:
        section, _, key = entry.partition(".")
        keys = _keys_of(section)
        if key:
            places.setdefault(key, (section, key))
        elif not keys:
            places.setdefault(section, (section,))
        elif len(keys) == 1:
            places.setdefault(section, (section, keys[0]))
        else:
            for name in keys:
                places.setdefault(name, (section, name))
    return places


def _refuse_unknown(keywords: Mapping[str, Any], known: Sequence[str]) -> None:
    unknown = [name for name in keywords if name not in known]
    if unknown:
        close = get_close_matches(unknown[0], known, n=1)
        guess = f" Did you mean '{close[0]}'?" if close else ""
        raise InputError(f"unknown keyword {', '.join(map(repr, unknown))}.{guess} Choose from: {', '.join(known)}.")


def study_from_keywords(keywords: Mapping[str, Any], accepted: Sequence[str]) -> Study:
    """The study that some keywords describe. Its name and its `data.path` mean nothing.

    `accepted` lists the parts of a config that the caller acts on:

    - "forecast.improvement" accepts the keyword `improvement`, and "models" the keyword `models`.
    - "backtest" accepts each key of that section, such as `test_years`.
    - A section of one key goes by the section's name: "smoothing" accepts `smoothing="spline"`.
    - "assumptions" accepts what `Assumptions.of` takes. A keyword that names one of them wins.

    Where two entries have a key of the same name, the keyword goes to the earlier one.
    """
    places = _places([entry for entry in accepted if entry != "assumptions"])
    _refuse_unknown(keywords, [*places, *{"assumptions"} & set(accepted)])
    assumptions = Assumptions.of(keywords.get("assumptions"))
    stated = {key: value for key, value in assumptions.changes.items() if key in places}
    keywords = stated | {name: value for name, value in keywords.items() if name != "assumptions"}
    if any(keywords.get(key) is not None for key in ("merge", "cause_groups")):
        from mortflow.data.side_tables import without_tables  # The readers are slow to import.

        keywords = without_tables(keywords)
    config: dict[str, Any] = {"name": "library", "data": {}} | ({} if "models" in places else {"models": ["coherent"]})
    for name, value in keywords.items():
        if name == "reference" and not isinstance(value, str):
            value = {"path": "reference"}  # A config cannot hold a cube or a table, so `with_reference` passes it on.
        section, *key = places[name]
        if not key or (name == section and isinstance(value, Mapping)):
            config[section] = value
        else:
            config.setdefault(section, {})[key[0]] = value
    if config["data"].get("format") != "simulated":
        config["data"]["path"] = "data"
    try:
        study = Study.model_validate(config)
    except ValidationError as error:
        raise InputError(explain(error, Study)) from None
    study.check()
    return study.with_assumptions(assumptions)


def with_reference(options: dict[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """A model's options, with the reference as it was given among the keywords."""
    if "reference" in options and "reference" in keywords:
        return options | {"reference": keywords["reference"]}
    return options
