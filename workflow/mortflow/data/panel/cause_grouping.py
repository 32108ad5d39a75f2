"""The cause of the study that each label's own deaths go to. Those are its deaths less those of the labels in it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.data import limits
from mortflow.data.icd10 import CHAPTERS, codes_in, is_remainder, lies_within
from mortflow.data.layouts.meanings import OTHER_CAUSES, Cause
from mortflow.data.panel.cause_nesting import NO_PARENT
from mortflow.data.quality import Quality
from mortflow.data.settings import ICD10, DataSettings, config_lines
from mortflow.data.side_tables import read_cause_groups
from mortflow.data.vocabulary import fold


def _check_one_group_each(groups: Mapping[str, Sequence[str]]) -> None:
    members = [(group, member) for group, of_group in groups.items() for member in of_group]
    by_label, by_group = dict[str, str](), dict.fromkeys(groups, 0)
    for group, member in members:
        codes = codes_in(member)
        rivals = [other for other, held in by_group.items() if other != group and held & codes]
        if (rival := next(iter(rivals), by_label.setdefault(fold(member), group))) != group:
            raise InputError(
                f"data.cause_groups puts '{member}', or some of its codes, in both {rival} and {group}. Give each "
                "cause one group. For sums of causes that overlap, use indicators.cause_sets."
            )
        by_group[group] |= codes


def _own_codes(causes: Sequence[Cause], parents: Array) -> list[int]:
    """Without those of the labels within each. A remainder is also without those of the labels beside it."""
    codes = [codes_in(cause.coded) for cause in causes]
    is_rest = [is_remainder(cause.coded) or is_remainder(cause.name) for cause in causes]
    within, named = defaultdict[int, int](int), defaultdict[int, int](int)
    for label, parent in enumerate(parents.tolist()):
        within[parent] |= codes[label]
        named[parent] |= 0 if is_rest[label] else codes[label]
    return [
        codes[label] & ~(named[parent] if is_rest[label] else within[label])
        for label, parent in enumerate(parents.tolist())
    ]


def _stated_groups(
    causes: Sequence[Cause], parents: Array, groups: Mapping[str, Sequence[str]], *, is_strict: bool
) -> list[str | None]:
    """The group that names a label or holds its codes, if one does."""
    by_label = {fold(member): group for group, members in groups.items() for member in members}
    held = {group: codes_in(", ".join(m for m in members if codes_in(m))) for group, members in groups.items()}
    found: list[str | None] = []
    for cause, own_codes in zip(causes, _own_codes(causes, parents), strict=True):
        group = by_label.get(fold(cause.name)) or by_label.get(fold(cause.coded))
        whole = codes_in(cause.coded)
        for codes in (whole, own_codes):
            group = group or next((name for name in held if lies_within(codes, held[name])), None)
        touched = [name for name in held if held[name] & own_codes]
        if is_strict and touched and not (group or cause.is_total):
            raise InputError(
                f"data.cause_groups gives {touched[0]} only some of the codes of '{cause.name}', whose deaths cannot "
                "be divided. Widen that group's codes, or name the label itself there."
            )
        found.append(None if cause.is_total else group)
    return found


def _inherited(stated: Sequence[str | None], parents: Array) -> list[str]:
    """A label with no group has that of the nearest one above it."""
    found = []
    for label in range(len(stated)):
        while stated[label] is None and parents[label] != NO_PARENT:
            label = parents[label]
        found.append(stated[label] or OTHER_CAUSES)
    spelled = {OTHER_CAUSES: OTHER_CAUSES}
    return [spelled.setdefault(fold(name), name) for name in found]


def _by_table(causes: Sequence[Cause], parents: Array, settings: DataSettings, quality: Quality) -> list[str]:
    given = settings.cause_groups
    groups = read_cause_groups(given, settings.encoding) if isinstance(given, str) else given or {}
    _check_one_group_each(groups)
    names = _inherited(_stated_groups(causes, parents, groups, is_strict=True), parents)
    if set(names) == {OTHER_CAUSES}:
        raise InputError(
            f"data.cause_groups names none of the data's causes, which are {listing(cause.name for cause in causes)}. "
            "Spell them as the data do."
        )
    known = {fold(text) for cause in causes for text in (cause.name, cause.coded)}
    unknown = [m for members in groups.values() for m in members if fold(m) not in known and not codes_in(m)]
    if unknown := unknown or [group for group in groups if group not in names and fold(group) != OTHER_CAUSES]:
        quality.caution(
            f"data.cause_groups has {listing(unknown)}, which the data lack", "Nothing is counted for them. Check them"
        )
    return names


def _by_chapter(causes: Sequence[Cause], parents: Array) -> list[str]:
    chapters = {name: [codes] for name, codes in CHAPTERS.items()}
    names = _inherited(_stated_groups(causes, parents, chapters, is_strict=False), parents)
    if set(names) == {OTHER_CAUSES}:
        raise InputError(
            f"data.cause_groups is {ICD10}, but the causes ({listing(cause.name for cause in causes)}) are no ICD-10 "
            "codes. Name a column of codes in data.causes, or give a table with the columns group and cause."
        )
    return names


def group_names(
    causes: Sequence[Cause], parents: Array, total: int | None, settings: DataSettings, quality: Quality
) -> list[str]:
    """By `data.cause_groups`. Without it the outermost labels are the causes, or the chapters if those are too many."""
    if settings.cause_groups == ICD10:
        names = _by_chapter(causes, parents)
    elif settings.cause_groups:
        names = _by_table(causes, parents, settings, quality)
    else:
        top = NO_PARENT if total is None else total
        outermost = [
            cause.name if parent == top and not cause.is_total else None
            for cause, parent in zip(causes, parents, strict=True)
        ]
        names = _inherited([name or None for name in outermost], parents)
        inner = [cause.name for cause, parent in zip(causes, parents, strict=True) if parent not in (top, NO_PARENT)]
        quality.add(f"causes within others ({listing(inner)})", len(inner), "counted once, under the wider cause")
        if len(set(names)) > limits.CAUSES and sum(bool(codes_in(one.coded)) for one in causes) > 0.9 * len(causes):
            quality.add("ICD-10 codes", len(causes), "grouped into chapters; data.cause_groups states other groups")
            names = _by_chapter(causes, parents)
    if len(set(names)) > limits.CAUSES:
        raise InputError(
            f"the data have {len(set(names)):,} causes, and the limit is {limits.CAUSES}. Group them with a table that "
            "has the columns group and cause. What it does not name becomes `other`."
            + config_lines("cause_groups: groups.csv")
        )
    return names
