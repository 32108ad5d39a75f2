"""The dimension that holds causes of death, and whether a table holds only some of the deaths."""

import re
from collections.abc import Sequence

from mortflow.core.errors import listing
from mortflow.data.cause_names import is_all_causes, is_all_others, is_some_cause
from mortflow.data.detect.names import facets, spaced
from mortflow.data.detect.quantities import OTHER, Quantity
from mortflow.data.detect.roles import decides
from mortflow.data.detect.spare import mean_by_label, own_words, total_labels
from mortflow.data.detect.stated import called
from mortflow.data.detect.table import Side, Table
from mortflow.data.icd10 import codes_in, covers_all_causes
from mortflow.data.layouts.dimension import CAUSE, FILE, MEASURE, Dimension
from mortflow.data.layouts.meanings import Cause
from mortflow.data.settings import KEYS
from mortflow.data.vocabulary import find, plain, region_name, without

FEW_CAUSES = 4  # More of them that are added up may well be all.


def is_of_causes(dimension: Dimension) -> bool:
    """Whether its name, or most of its labels, speak of causes of death."""
    labels = dimension.labels.values[:40]
    named = sum(bool(find(spaced(text), "disease")) for text in labels)
    return bool(find(spaced(dimension.name), "cause")) or named > max(1, len(labels) / 3)


def _codes(side: Side, dimension: Dimension) -> list[str]:
    """What stands beside each label in a column of codes, or else the label itself."""
    texts = list(dimension.labels.values)
    for other in side.with_role(None) if dimension.position is not None else ():
        are_codes = sum(bool(codes_in(text)) for text in other.labels.values[:50]) > len(other.labels.values[:50]) / 2
        if other is not dimension and are_codes and decides(dimension, other):
            for label, code in set(zip(dimension.labels.codes.tolist(), other.labels.codes.tolist(), strict=True)):
                texts[label] = texts[label] if codes_in(texts[label]) else other.labels.values[code]
    return texts


def _name(text: str, dimension: Dimension) -> str:
    name = region_name(text)
    return re.sub(r"^.*[/\\]|\.\w{2,7}$", "", name) if dimension.handle == FILE else name


def _meanings(table: Table, side: Side, dimension: Dimension) -> list[Cause]:
    texts, declared = dimension.labels.values, table.grid.totals.get(dimension.name, {})
    names = [_name(text, dimension) for text in own_words(dimension)]
    named = dict(zip(texts, names, strict=True))
    flags = total_labels(table, side, dimension)
    found: list[Cause] = []
    for text, name, coded, is_total in zip(texts, names, _codes(side, dimension), flags, strict=True):
        holders = sorted((len(parts), whole) for whole, parts in declared.items() if text in parts and whole in named)
        within = next((named[whole] for _, whole in holders if whole != text), None)
        if find(plain(name), "of_which") and plain(name).split()[0] != without(plain(name), "of_which").split(" ")[0]:
            within = next((earlier.name for earlier in found[::-1] if not earlier.within), None)
        found.append(Cause(name, coded, is_total or is_all_causes(name) or is_all_causes(coded), within))
    return found


def _take(table: Table, side: Side, dimension: Dimension) -> list[Dimension]:
    """The dimension as causes. Where one of its labels is the population, it also tells that from the deaths."""
    said = [facets(text) for text in dimension.labels.values]
    taken = [dimension.taken_for(CAUSE, _meanings(table, side, dimension))]
    if any(facet.measure == "exposure" for facet in said) and len(said) > 1:
        measures = [OTHER if facet.is_derived else facet.measure or "deaths" for facet in said]
        taken.append(dimension.taken_for(MEASURE, [Quantity(measure, is_stated=True) for measure in measures]))
    return taken


def _says_more(dimension: Dimension) -> bool:
    """Whether headings also give the sex or the year, as cancer_male does."""
    said = [facets(text) for text in dimension.labels.values]
    return dimension.handle.startswith("row ") and sum(bool(one.sex or one.year) for one in said) > len(said) / 2


def take_causes(table: Table, *, after_keys: bool) -> None:
    """Give the role that `data.causes` states. Headings that say more wait until their keys are taken off."""
    if not table.settings.causes or table.meant(CAUSE):
        return
    for side, stated in called(table, table.settings.causes):
        for dimension in side.with_role(None):
            if dimension.handle == stated.handle and (after_keys or not _says_more(dimension)):
                side.put(dimension, *_take(table, side, dimension))
                return


def causes_to_keep(table: Table) -> dict[str, tuple[str, list[str]]]:
    """For each dimension of causes among which `data.where` is about to choose: its largest label, and any `other`."""
    return {
        dimension.handle: (
            dimension.labels.values[int(mean_by_label(table, side, dimension).argmax())],
            [text for text in dimension.labels.values if is_all_others(text)],
        )
        for handle in table.settings.where
        for side, dimension in called(table, handle)
        if is_of_causes(dimension)
    }


def _is_a_part(labels: list[str], before: tuple[str, list[str]] | None) -> bool:
    """Whether some labels are plainly not all causes. `before` is from `causes_to_keep`, if they were chosen."""
    if not labels or any(map(is_all_causes, labels)) or covers_all_causes(codes_in(", ".join(labels))):
        return False
    if before and not set(before[1]) <= set(labels):
        return len(labels) > 1 or is_some_cause(labels[0]) or before[0] not in labels
    if len(labels) > FEW_CAUSES or (not before and len(labels) > 1 and any(map(is_all_others, labels))):
        return False
    return all(map(is_some_cause, labels)) or bool(before and before[0] not in labels)


def _some_causes(table: Table) -> tuple[str, ...]:
    for dimension in (dimension for side in table.sides for dimension in side.dimensions):
        before = table.causes_to_keep.get(dimension.handle)
        if dimension.role not in KEYS and (before or find(spaced(dimension.name), "cause")):
            labels = [text for text in dimension.labels.values if facets(text).measure != "exposure"]
            if _is_a_part(labels, before):
                return tuple(map(region_name, labels))
    return ()


def only_causes(tables: Sequence[Table]) -> str:
    """The causes that all of a study's deaths are of, where those are only some. Otherwise it is empty."""
    found = {_some_causes(table) for table in tables if not table.is_empty and set(table.held(MEASURE)) - {"exposure"}}
    return listing(found.pop(), 6) if len(found) == 1 else ""
