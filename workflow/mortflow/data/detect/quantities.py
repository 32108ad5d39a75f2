"""Which numbers of a table are deaths, people or rates: by the config, by their labels, or by their size."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortflow.core.arrays import SEXES, Array
from mortflow.core.errors import InputError
from mortflow.data.detect.cells import LIFE_TABLE_COLUMN, stated_positions
from mortflow.data.detect.labels import sex_of, skipped, unknown_sex
from mortflow.data.detect.names import facets, spaced
from mortflow.data.detect.number_format import rough_numbers
from mortflow.data.detect.table import NOT_NEEDED, Side, Table
from mortflow.data.formats.grid import Labels, Values
from mortflow.data.layouts.dimension import CONFIG, EMPTY, MEASURE, Dimension, labels_of
from mortflow.data.layouts.meanings import Fault, Skip
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS, MEASURES
from mortflow.data.vocabulary import find, fold, plain, weak_words

COUNTS = ("deaths", "exposure")
OTHER = "other"  # a figure that is no measure, such as a share or a life table's survivors
VALUE = "value"  # the numbers, whose measure is given elsewhere
MOST_MEASURES = 60  # labels in a dimension that says what its numbers are
_SYMBOL = re.compile(r"\((n?(?:lx|Lx|Tx|qx|ax|px|dx|mx)|ex)\)\s*$")


@dataclass(frozen=True)
class Quantity:
    """What a label says that its numbers are. One that also says something else is not `is_plain`."""

    measure: str
    is_plain: bool = True
    is_stated: bool = False


def _symbol(text: str) -> str:
    """The life-table symbol that a label is, or ends with."""
    bare = re.sub(r"[\s_()]", "", text)
    match = LIFE_TABLE_COLUMN.fullmatch(bare) or _SYMBOL.search(text)
    return match[0].strip("() ").removeprefix("n") if match else ""


def _quantity(text: str, stated: dict[str, str]) -> Quantity | None:
    said, symbol = facets(text), _symbol(text)
    if role := stated.get(fold(text)):
        return Quantity("probability" if role == "rate" and said.measure == "probability" else role, is_stated=True)
    if symbol:
        return Quantity({"mx": "rate", "qx": "probability", "dx": "dx", "Lx": "Lx"}.get(symbol, OTHER))
    if said.is_derived:
        return Quantity(OTHER)
    return Quantity(said.measure, not said.rest) if said.measure else None


def _state_columns(table: Table) -> None:
    """The columns that the config names by their lowest heading or their position."""
    roles: dict[int, str] = {}
    for role, handle in table.settings.columns.items():
        for i in stated_positions([handle], table.headings) & table.values.keys() if role not in KEYS else ():
            roles[i] = VALUE if i in roles else role  # Two files may have one name for their numbers.
    if not roles:
        return
    positions = table.columns.index.tolist()
    labels, quantities, sexes = labels_of(str(i + 1) for i in positions), [], []
    for i in positions:
        measure, _, sex = roles.get(i, "").partition("_")
        measure = "probability" if measure == "rate" and facets(table.headings[i]).measure == "probability" else measure
        quantities.append(Quantity(measure, is_stated=True) if measure else None)
        sexes.append(sex or None)
    table.columns.dimensions.append(Dimension("column", "column", labels, MEASURE, quantities))
    if any(sexes):
        table.columns.dimensions.append(Dimension("column", "column", labels, "sex", sexes))


def _name_letters(table: Table) -> None:
    """D, E and M stand for measures only where nothing better does. With no F beside it, M may as well be men."""
    held = {quantity.measure for quantity in table.held(MEASURE) if quantity}
    if set(COUNTS) <= held or any(table.columns.meant(key) for key in KEYS):
        return
    has_sex = bool(table.meant("sex") or table.settings.sex)
    letters = {
        word: name for name in MEASURES if name not in held for word in weak_words(name) if word != "m" or has_sex
    }
    for dimension in [dimension for dimension in table.columns.with_role(None) if dimension.handle.startswith("row ")][
        -1:
    ]:
        found = [letters.get(plain(text)) for text in dimension.labels.values]
        if any(found):
            table.columns.dimensions.insert(0, dimension.taken_for(MEASURE, [one and Quantity(one) for one in found]))


def _names_measures(dimension: Dimension, found: Sequence[Quantity | None]) -> bool:
    """Whether a column's labels are measures. Causes of death also speak of deaths, but do not all."""
    named = [quantity for quantity in found if quantity and quantity.measure != OTHER]
    if not named or find(spaced(dimension.name), "prefecture"):
        return False
    return any(quantity.is_plain or quantity.measure != "deaths" for quantity in named) or len(named) == len(found)


def _with_sexes(texts: Sequence[str], found: list[Quantity | None]) -> list[Quantity | None]:
    """Beside 'Total population', the headings 'Male' and 'Female' are of the population too."""
    named = {
        quantity: facets(text).is_total
        for text, quantity in zip(texts, found, strict=True)
        if quantity and quantity.measure != OTHER
    }
    if list(named.values()) != [True]:
        return found
    return [
        quantity or (next(iter(named)) if sex_of(text) in SEXES else None)
        for text, quantity in zip(texts, found, strict=True)
    ]


def find_measures(table: Table) -> None:
    """Give the role of the measure to the headings, or else to a column, whose labels name one."""
    stated = {fold(name): role for role, name in table.settings.columns.items() if role in MEASURES}
    for dimension in [dimension for dimension in table.columns.with_role(None) if dimension.handle.startswith("row ")]:
        is_lowest = all(table.headings[i] == dimension.labels[n] for n, i in enumerate(table.columns.index.tolist()))
        found = [_quantity(text, {} if is_lowest else stated) for text in dimension.labels.values]
        if dimension.meanings is not None:  # Ages and initials are explained too.
            found = [
                Quantity(quantity.measure, quantity.is_plain or not rest, quantity.is_stated) if quantity else None
                for quantity, rest in zip(found, dimension.meanings, strict=True)
            ]
        found = _with_sexes(dimension.labels.values, found)
        if any(quantity and (quantity.measure != OTHER or len(found) > 1) for quantity in found):
            table.columns.put(dimension, dimension.taken_for(MEASURE, found), dimension)
    _state_columns(table)
    _name_letters(table)
    if any(quantity and quantity.measure not in (OTHER, VALUE) for quantity in table.held(MEASURE)):
        return
    candidates = []
    for dimension in table.rows.with_role(None):
        if len(dimension.labels.values) <= MOST_MEASURES:
            found = [_quantity(text, stated) for text in dimension.labels.values]
            if _names_measures(dimension, found):
                named = {quantity.measure for quantity in found if quantity} - {OTHER}
                merit = (
                    any(quantity and quantity.is_stated for quantity in found),
                    len(named),
                    bool(named & set(COUNTS)),
                )
                candidates.append((merit, dimension, found))
    if candidates:
        _, dimension, found = max(candidates, key=lambda candidate: candidate[0])
        rests = [facets(text).rest for text in dimension.labels.values]
        table.rows.put(dimension, dimension.taken_for(MEASURE, found), dimension.taken_for(None, rests))


def _is_life_table(table: Table, held: Sequence[Quantity]) -> bool:
    """A life table's dx are not deaths that happened, nor is its stationary population a real one."""
    labels = [text for side in table.sides for dimension in side.with_role(MEASURE) for text in dimension.labels.values]
    has_columns = any(_symbol(text) not in ("", "dx", "mx") or find(plain(text), "life_table") for text in labels)
    has_people = any(quantity.measure == "exposure" and quantity.is_plain for quantity in held)
    return (
        has_columns and not has_people and bool({"rate", "probability", "dx"} & {quantity.measure for quantity in held})
    )


def _wanted(table: Table, held: Sequence[Quantity], plain_ones: set[str], quality: Quality) -> dict[Quantity, str]:
    """The measure that each of a table's quantities is read as. `plain_ones` are those that any table has plainly."""
    stated = {quantity.measure for quantity in held if quantity.is_stated}
    if not stated and "Cx" in table.headings and {"Dx", "Mx", "Nx"} & set(table.headings):
        raise InputError(
            f"{table.place}: Dx, Nx, Cx and Mx look like an actuarial table's commutation columns, which are "
            "discounted, and are neither deaths nor rates. Supply mx or qx. If they are counts, name them in "
            "data.columns." + table.origin.advise({"columns": {"deaths": "Dx", "exposure": "Nx"}})
        )
    if not stated and _is_life_table(table, held):
        measures = {quantity.measure for quantity in held}
        quality.add(
            "life tables", bool({"dx", "deaths"} & measures), "read as rates alone, since dx are not real deaths"
        )
        choices = [{"rate"}, *([{"dx", "Lx"}] if table.columns.meant(MEASURE) else []), {"probability"}]
        chosen = next((choice for choice in choices if choice <= measures), set())
        return {quantity: quantity.measure for quantity in held if quantity.measure in chosen}
    wanted = {
        quantity: "deaths" if quantity.measure == "dx" else quantity.measure
        for quantity in held
        if quantity.measure not in (OTHER, "Lx")
    }
    has_plain = any(quantity.is_plain for quantity in wanted)
    is_enough = "rate" in plain_ones or set(COUNTS) <= plain_ones
    is_settled = VALUE in stated or set(COUNTS) <= stated
    for quantity, measure in list(wanted.items()):
        is_needless = not quantity.is_plain and has_plain and (is_enough or measure in plain_ones)
        is_worse = measure == "probability" and ("rate" in wanted.values() or set(COUNTS) <= set(wanted.values()))
        is_beside_counts = measure == "rate" and not quantity.is_plain and set(COUNTS) <= set(wanted.values())
        if not quantity.is_stated and (is_settled or measure in stated or is_needless or is_worse or is_beside_counts):
            del wanted[quantity]
    return wanted


def _sex_of_other_columns(table: Table, sexes: Labels) -> Dimension:
    """Beside columns of each sex, one with none is their total. Beside those of one sex, it may be the other."""
    has_both = set(SEXES) <= set(sexes.values)
    positions, meanings = table.columns.index.tolist(), list[Skip | Fault | None]()
    for column, position in enumerate(positions):
        heading = table.headings[position]
        if sexes[column] is not None:
            meanings.append(None)
        elif has_both or not facets(heading).rest or skipped(heading):
            meanings.append(Skip.TOTAL)
        else:
            meanings.append(unknown_sex(heading))
    return Dimension("column", "column", labels_of(str(i + 1) for i in positions), "sex", meanings)


def _caution_of_unkeyed(table: Table, key: str, is_keyed: Array, quality: Quality) -> None:
    """Columns with no year or age that are as large as those of one may have a heading that is mistyped."""
    headings = table.columns.with_role(key)[-1].labels
    sums = np.nansum(rough_numbers(table), axis=0)
    means = np.bincount(headings.codes, sums) / np.bincount(headings.codes)
    usual = means[np.unique(headings.codes[is_keyed])]
    for code in np.unique(headings.codes[~is_keyed]).tolist() if len(usual) > 1 else ():
        text = headings.values[code]
        is_alike = 0.05 * np.median(usual) < means[code] < min(1.5 * usual.max(), 0.97 * usual.sum())
        is_worded = bool(re.search(r"[^\W\d]{4}", text)) and not skipped(text)
        is_alike &= not is_worded or means[code] > 0.7 * usual.min()  # A change over the years is smaller.
        is_alike |= key == "year" and bool(re.fullmatch(r"(\d\W*){4}", text))
        is_figure = facets(text).is_derived or find(plain(text), "summary", "mid-year")
        if is_alike and not is_figure:
            quality.caution(
                f"{table.place}: the numbers under '{text or EMPTY}' are like those of the {key}s beside them, but "
                f"that heading gives no {key}, so they are not read",
                "Correct the heading, or remove those columns",
            )


def _drop_unkeyed_columns(table: Table, quality: Quality) -> None:
    """Beside columns by year or age, one that has none is a sum or a change."""
    for key in ("year", "age"):
        if (labels := table.columns.meant(key)) and None in labels.values:
            is_keyed = labels.where(lambda meaning: meaning is not None)
            _caution_of_unkeyed(table, key, is_keyed, quality)
            table.keep(table.columns, is_keyed, NOT_NEEDED)
    if (sexes := table.columns.meant("sex")) and None in sexes.values:
        table.columns.dimensions.insert(0, _sex_of_other_columns(table, sexes))


def drop_empty_columns(table: Table) -> None:
    """Beside a column of values, those that hold nothing are the places of labels and flags."""
    if any(table.columns.meant(key) for key in KEYS):
        return
    positions = table.columns.index.tolist()
    is_empty = np.array([_is_empty(table.values[i]) and i not in table.grid.unevaluated for i in positions])
    has_numbers = [
        facets(table.headings[i]).is_value for i, empty in zip(positions, is_empty, strict=True) if not empty
    ]
    if any(has_numbers):
        table.keep(table.columns, ~is_empty, "that are empty")


def _is_empty(column: Values) -> bool:
    has_text = column.text is not None and column.text.null_count < len(column.text)
    return not has_text and (column.numbers is None or bool(np.isnan(column.numbers).all()))


def _lay_measure_over(table: Table) -> None:
    """A `measure` that is stated for this file alone outranks the heading of its only one."""
    stated, held = table.settings.measure, table.held(MEASURE)
    is_for_this_file = stated != table.origin.study.measure or table.origin.file_count == 1
    if stated and is_for_this_file and len(held) == 1 and not table.settings.columns.keys() & set(MEASURES):
        table.give(MEASURE, stated, CONFIG, "")


def choose_measures(tables: Sequence[Table], quality: Quality) -> None:
    """Keep the numbers that a study needs, and give their dimensions plain measures as meanings."""
    plain_ones = {
        quantity.measure for table in tables for quantity in table.held(MEASURE) if quantity and quantity.is_plain
    }
    if "dx" in plain_ones:
        plain_ones.add("deaths")
    for table in tables:
        wanted = _wanted(table, [quantity for quantity in table.held(MEASURE) if quantity], plain_ones, quality)
        for side in table.sides:
            if (labels := side.meant(MEASURE)) is None:
                continue
            here = {quantity: wanted[quantity] for quantity in labels.values if quantity in wanted}
            before = side.index
            table.keep(side, labels.where(lambda quantity: quantity in here if here else quantity is None), NOT_NEEDED)  # noqa: B023
            if side is table.columns and (idle := [table.headings[i] for i in np.setdiff1d(before, side.index)]):
                quality.add(
                    f"columns that are not needed ({', '.join(dict.fromkeys(idle))[:200]})", len(idle), "not read"
                )
            is_named = set(here.values()) - {VALUE}
            for dimension in side.with_role(MEASURE):
                meanings = [here.get(quantity) for quantity in dimension.meanings or []]
                side.put(dimension, *([dimension.taken_for(MEASURE, meanings)] if is_named and any(meanings) else []))
        _drop_unkeyed_columns(table, quality)
        _lay_measure_over(table)


def by_size(values: Array, age: Array) -> str:
    """What some numbers are, by their size and by how they run with each one's first age."""
    known = (values > 0) & (age >= 0)
    if not known.any() or (values[known] < 1).mean() > 0.25 or (values < 0).any():
        return "rate"
    young, old = (np.nansum(values[(age >= first) & (age < first + 20)]) for first in (20, 65))
    if not young:
        young, old = (np.nansum(values[(age >= first) & (age < first + 20)]) for first in (0, 65))
    if not young:
        young, old = (np.nansum(values[(age >= first) & (age < first + 10)]) for first in (60, 80))
        return "exposure" if young > 1.3 * old else "deaths"
    return "exposure" if young > 0.4 * old else "deaths"


def first_ages(table: Table) -> Array:
    """Row × column: the first age of each number, or -1 where it has none."""
    ages = table.meant("age")
    assert ages
    firsts = np.array([getattr(age, "first", -1) for age in ages.values])[ages.codes]
    return np.broadcast_to(
        firsts[:, None] if table.rows.meant("age") else firsts, (len(table.rows), len(table.columns))
    )


def measures_by_size(table: Table, side: Side, dimension: Dimension) -> list[str] | None:
    """The measure of each label of a dimension in unknown words, if the numbers show that all are different ones."""
    meant, ages = dimension.meant, table.meant("age")
    if table.meant(MEASURE) or table.settings.measure or ages is None or len(set(meant.values)) > len(MEASURES):
        return None
    values, age = rough_numbers(table), first_ages(table)
    found = {}
    for meaning in set(meant.values):
        is_chosen = np.asarray(meant.where(lambda other: other == meaning))  # noqa: B023
        cells = np.broadcast_to(is_chosen[:, None] if side is table.rows else is_chosen, values.shape)
        found[meaning] = by_size(values[cells], age[cells])
    return [found[meaning] for meaning in meant.values] if len(set(found.values())) == len(found) else None
