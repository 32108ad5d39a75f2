"""Finding what each column of a table holds."""

import re
from collections.abc import Mapping, Sequence

from mortflow.core.errors import InputError
from mortflow.data.layouts.labels import fold, sex_of
from mortflow.data.settings import MEASURES

_NAMES = {
    "prefecture": "prefecture|region|state|province|territory|county|area|district|country|pref|popname"
    "|prefecture name|region name|state name|state territory|都道府県|都道府県名|地域|県|県名",
    "sex": "sex|gender|性別|性|男女|男女別",
    "year": "year|yr|calendar year|period|time|年|年次|西暦|暦年|年度",
    "age": "age|ages|age group|single age|年齢|年齢各歳|歳",
    "deaths": "deaths|death|death count|death counts|number of deaths|dx|死亡数|死亡者数|死亡",
    "exposure": "exposure|exposures|exposure to risk|population|pop|person years|mid year population"
    "|人口|延べ人口|延べ年数|曝露人口|暴露人口|リスク対応生存延べ年数",
    "rate": "rate|rates|mx|nmx|death rate|death rates|mortality|mortality rate|central death rate|死亡率|中央死亡率",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split("|")}
_PER = re.compile(r"\bper \d[\d ]*$")


def _words(name: str) -> str:
    """A column's name without its unit in brackets, and with punctuation as spaces."""
    name = re.sub(r"([a-z])([A-Z][a-z])", r"\1 \2", name)
    return _PER.sub("", " ".join(re.split(r"[\W_]+", fold(name)))).strip()


def role_of(name: str) -> str | None:
    """The role that a column's name stands for: a key, a measure, or a measure of one sex."""
    bare = re.sub(r"[(\[（].*?[)\]）]", " ", name)
    words = _words(name)
    if words in _ROLES:
        return _ROLES[words]
    parts = re.sub(r"([女男][性子]?)", r" \1 ", words).split()
    sexes = [part for part in parts if sex_of(part)]
    if len(sexes) == 1:
        rest = " ".join(part for part in parts if part not in sexes)
        measure = _ROLES.get(rest) if rest else "rate"
        if measure in MEASURES:
            return f"{measure}_{sex_of(sexes[0])}"
    return role_of(bare) if bare != name else None


def candidates(names: Sequence[str], stated: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could fill each role. A stated column displaces those recognised by name."""
    by_name = {fold(name): role for role, name in stated.items()}
    found: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        role = by_name.get(fold(name))
        if role is None and (role := role_of(name)) in stated:
            continue
        if role:
            found.setdefault(role, []).append(position)
    return found


def is_header(names: Sequence[str], stated: Mapping[str, str]) -> bool:
    """Whether a row names a year column and an age column."""
    return {"year", "age"} <= candidates(names, stated).keys()


def join_rows(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """One header from two rows, where a name above, such as 'Deaths', spans 'Female' and 'Male' below."""
    names, spanning = [], ""
    for position in range(max(len(upper), len(lower))):
        above, below = (row[position].strip() if position < len(row) else "" for row in (upper, lower))
        spanning = above or spanning
        is_key = role_of(below) in ("prefecture", "sex", "year", "age")
        names.append(below if is_key else f"{spanning} {below}" if below else above)
    return names


def assign_roles(names: Sequence[str], stated: Mapping[str, str], place: str) -> dict[str, int]:
    """The one column for each role, or a refusal."""
    found = candidates(names, stated)
    listing = ", ".join(repr(name) for name in names if name.strip())[:300]
    for role, name in stated.items():
        if role not in found:
            raise InputError(
                f"{place}: there is no column '{name}', which data.columns gives for {role}. Choose from: {listing}."
            )
    if "sex" not in found and any("_" in role for role in found):
        # Beside columns by sex, a plain 'deaths' or 'population' is the total.
        found = {role: columns for role, columns in found.items() if role not in MEASURES}
    else:
        found = {role: columns for role, columns in found.items() if "_" not in role}
    for role, columns in found.items():
        if len(columns) > 1:
            raise InputError(
                f"{place}: both {names[columns[0]]!r} and {names[columns[1]]!r} could be the {role} column. "
                f"Name the right one in data.columns, for example {{{role}: {names[columns[0]].strip()}}}, "
                "or remove the other."
            )
    measures = {role.split("_")[0] for role in found}
    if "rate" not in measures and not {"deaths", "exposure"} <= measures:
        raise InputError(
            f"{place}: the table needs deaths and exposures, or death rates, but its columns are {listing}. "
            "Add what is missing, or name your columns in data.columns, for example {exposure: Persons}."
        )
    return {role: columns[0] for role, columns in found.items()}
