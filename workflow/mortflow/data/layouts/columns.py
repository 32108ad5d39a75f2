"""What each column of a table holds: a key, or numbers with the keys that the header gives them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from mortflow.core.arrays import SEXES
from mortflow.core.errors import InputError
from mortflow.data.layouts.ages import AgeLabel, parse_ages
from mortflow.data.layouts.header import NUMBER, Header, ages_across
from mortflow.data.layouts.labels import Skip, paired_initials, parse_sexes, parse_year
from mortflow.data.layouts.names import facets, key_of
from mortflow.data.layouts.vocabulary import fold, plain, region_name, weak_words
from mortflow.data.quality import Quality, listing
from mortflow.data.settings import KEYS, MEASURES, DataSettings, config_lines, quoted

_LIFE_TABLE = re.compile(r"n?(lx|Lx|Tx|qx|ax)|ex")


@dataclass(frozen=True)
class Series:
    """A column of numbers. Its measure is None until something else gives it."""

    position: int
    name: str
    measure: str | None = None
    keys: dict[str, Any] = field(default_factory=dict)
    rest: str = ""  # headings that are not understood
    is_stated: bool = False


@dataclass(frozen=True)
class Columns:
    """The columns that could be each key, best first, and those of numbers."""

    keys: dict[str, list[int]]
    series: list[Series]


def _stated_roles(names: Sequence[str], stated: dict[str, str]) -> dict[int, str]:
    """Roles by column. Letter case counts only where it has to, as between lx and Lx."""
    roles: dict[int, str] = {}
    for role, name in stated.items():
        alike = [i for i, own in enumerate(names) if fold(own) == fold(name)]
        for i in [i for i in alike if names[i] == name.strip()] or alike:
            roles[i] = "value" if i in roles else role  # Two files may have one name for their numbers.
    return roles


def _named_keys(header: Header, roles: dict[int, str]) -> dict[str, list[int]]:
    ranked: dict[str, dict[int, list[int]]] = {}
    for i, name in enumerate(header.names):
        found = (roles[i], -1) if i in roles else key_of(name)
        if found and found[0] in KEYS:
            ranked.setdefault(found[0], {}).setdefault(found[1], []).append(i)
    return {key: by_rank[min(by_rank)] for key, by_rank in ranked.items()}


def _series(
    header: Header,
    taken: set[int],
    has_age: bool,
    roles: dict[int, str],
    settings: DataSettings,
) -> list[Series]:
    """Every other column, with what its headings say. One in an upper row spans the empty cells to its right."""
    columns = {i: Series(i, header.names[i]) for i in range(len(header.names)) if i not in taken}
    codes: dict[str, str] = {fold(code): meaning for code, meaning in settings.sex_codes.items()}
    for depth, row in enumerate(header.rows):
        cells, spanning = [""] * len(row), ""
        for i in columns:
            spanning = row[i] or (spanning if any(lower[i] for lower in header.rows[depth + 1 :]) else "")
            cells[i] = "" if key_of(spanning) else spanning
        ages = {} if has_age else ages_across(cells, settings.age_codes)
        initials = paired_initials(word for cell in cells for word in plain(cell).split())
        for i, column in columns.items():
            said, keys = facets(cells[i]), dict(column.keys)
            rest = said.rest
            initial = next((word for word in plain(cells[i]).split() if word in initials), None)
            if isinstance(ages.get(i), AgeLabel | Skip) or (i in ages and not said.measure and i > min(ages)):
                keys["age"], rest = ages[i], ""
            elif sex := codes.get(fold(cells[i])):
                keys["sex"], rest = Skip.TOTAL if sex == "total" else sex, ""
            elif initial:
                keys["sex"], rest = initials[initial], " ".join(word for word in rest.split() if word != initial)
            keys |= {key: value for key in ("sex", "year") if (value := getattr(said, key))}
            rest = " ".join(filter(None, [column.rest, cells[i] if rest else ""]))
            columns[i] = replace(column, measure=said.measure or column.measure, keys=keys, rest=rest)
    for i in columns.keys() & roles.keys():
        measure, _, sex = roles[i].partition("_")
        if measure == "rate" and columns[i].measure == "probability":
            measure = "probability"
        keys = {"sex": sex} if sex else columns[i].keys if len(header.rows) > 1 else {}
        columns[i] = Series(i, header.names[i], None if measure == "value" else measure, keys, is_stated=True)
    return list(columns.values())


def _holds_numbers(header: Header, position: int) -> bool:
    cells = [row[position] for row in header.sample if row[position]]
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells) >= 0.5 * len(cells) > 0


def _keys_by_content(
    header: Header, free: list[int], missing: set[str], settings: DataSettings
) -> dict[str, list[int]]:
    """Keys in columns whose names do not say so. Only a column with no name at all is taken for the region."""
    found: dict[str, list[int]] = {}
    for i in free:
        cells = list(dict.fromkeys(row[i] for row in header.sample if row[i]))
        firsts = sorted(age.first for age in parse_ages(cells, settings.age_codes) if isinstance(age, AgeLabel))
        steps = {b - a for a, b in pairwise(firsts)}
        shares = {
            "sex": sum(sex in SEXES for sex in parse_sexes(cells, settings.sex_codes)),
            "year": sum(isinstance(parse_year(cell), tuple) for cell in cells),
            "age": len(firsts) * (len(firsts) > 3 and steps <= {0, 1, 4, 5, 10} and firsts[-1] > 15),
            "prefecture": len(cells) * (not header.names[i] and not _holds_numbers(header, i)),
        }
        fits = [key for key, share in shares.items() if share >= 0.5 * len(cells) > 0]
        if fits and fits[0] in missing and not all(facets(cell).measure for cell in cells):
            found.setdefault(fits[0], []).append(i)
    return {key: positions[-1:] if key == "prefecture" else positions[:1] for key, positions in found.items()}


def _without_life_table(series: list[Series], names: Sequence[str], place: str, quality: Quality) -> list[Series]:
    """A life table's dx are not deaths that happened, and commutation columns are nothing that can be used."""
    stated = any(column.is_stated for column in series)
    if not stated and "Cx" in names and {"Dx", "Mx", "Nx"} & set(names):
        raise InputError(
            f"{place}: Dx, Nx, Cx and Mx look like an actuarial table's commutation columns, which are discounted, "
            "and are neither deaths nor rates. Supply mx or qx. If they are counts, name them in data.columns."
            + config_lines("columns: {deaths: Dx, exposure: Nx}")
        )
    measures = {column.measure for column in series}
    if any(map(_LIFE_TABLE.fullmatch, names)) and not stated and "exposure" not in measures:
        modelled = [c for c in series if c.measure == "deaths" and plain(c.name) in ("dx", "ndx")]
        quality.add("life tables", bool(modelled), "read as rates alone, since dx are not deaths that happened")
        if "rate" not in measures and modelled and (lived := [i for i, n in enumerate(names) if n in ("Lx", "nLx")]):
            return [replace(modelled[0], measure="dx"), Series(lived[0], "Lx", "Lx")]
        series = [column for column in series if column not in modelled]
    better = "rate" in measures or {"deaths", "exposure"} <= {column.measure for column in series}
    return [column for column in series if column.measure != "probability" or column.is_stated or not better]


def _choose(columns: list[Series], keys: dict[str, list[int]], header: Header, settings: DataSettings) -> list[Series]:
    """The columns that hold the data."""
    stated = [column for column in columns if column.is_stated]
    known = [c for c in columns if not (c.rest or c.is_stated) and (c.measure or c.keys or facets(c.name).is_value)]
    known = [c for c in known if not c.keys.keys() & keys.keys() and (c.measure or not stated)]
    known = stated + [c for c in known if c.measure not in {s.measure for s in stated}]
    if "sex" not in keys and not any("sex" in column.keys for column in known):
        # With no F beside it, M is a rate as often as it is men.
        columns = [c for c in columns if plain(c.name) != "m" or settings.sex]
    for measure in MEASURES:
        if measure not in {c.measure for c in known} and not {"deaths", "exposure"} <= {c.measure for c in known}:
            weak = [c for c in columns if plain(c.name) in weak_words(measure) and c not in known and not c.keys]
            known += [replace(c, measure=measure, rest="") for c in weak[:1] if not any(k.keys for k in known)]
    if any(column.measure for column in known):
        known = [column for column in known if column.measure]
    unknown = [c for c in columns if c.rest and _holds_numbers(header, c.position)]
    if not known and "prefecture" not in keys and len(unknown) > 1:
        return [replace(c, keys=c.keys | {"prefecture": region_name(c.rest)}) for c in unknown]
    known = known or [replace(c, measure=None) for c in unknown if len(unknown) == 1 and not c.keys]
    for key in KEYS:  # Beside columns by sex, a plain 'deaths' is their total; and so for every key.
        if any(key in column.keys for column in known):
            known = [column for column in known if key in column.keys]
    return known


def assign_columns(header: Header, place: str, settings: DataSettings, quality: Quality) -> Columns:
    """The keys and the numbers of a table, or a refusal where two columns could be the same thing."""
    names = header.names
    roles = _stated_roles(names, settings.columns)
    keys = _named_keys(header, roles)
    taken = {i for positions in keys.values() for i in positions}
    columns = _series(header, taken, "age" in keys, roles, settings)
    free = [c.position for c in columns if not (c.measure or c.keys or c.is_stated or facets(c.name).is_value)]
    across = {key for column in columns for key in column.keys if not column.rest}
    keys |= _keys_by_content(header, free, set(KEYS) - keys.keys() - across, settings)
    taken = {i for positions in keys.values() for i in positions}
    series = _choose([c for c in columns if c.position not in taken], keys, header, settings)
    series = _without_life_table(series, names, place, quality)
    seen: dict[object, Series] = {}
    for column in series:
        first = seen.setdefault((column.measure, *sorted(column.keys.items())), column)
        if first is not column and not any(isinstance(value, Skip) for value in column.keys.values()):
            role = "_".join(filter(None, [column.measure or "deaths", str(column.keys.get("sex", ""))]))
            raise InputError(
                f"{place}: both {first.name!r} and {column.name!r} could be the {role} column. Remove one, or name "
                "the right one in data.columns."
                + config_lines(*(f"columns: {{{role}: {quoted(c.name)}}}" for c in (first, column)))
            )
    if not series:
        raise InputError(
            f"{place}: the table needs deaths and exposures, or death rates, but its columns are "
            f"{listing((repr(name) for name in names if name), 20)}. Add what is missing, or name yours in "
            "data.columns." + config_lines("columns: {deaths: NAME, exposure: NAME}", "columns: {rate: NAME}")
        )
    return Columns(keys, series)
