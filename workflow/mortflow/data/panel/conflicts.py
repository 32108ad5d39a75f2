"""The message for two numbers in one cell, which names the dimension that tells them apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortflow.core.errors import InputError, listing
from mortflow.data.cause_names import is_some_cause
from mortflow.data.detect.causes import is_of_causes
from mortflow.data.detect.labels import skipped
from mortflow.data.detect.names import facets
from mortflow.data.detect.spare import is_worded
from mortflow.data.layouts.dimension import EMPTY, FILE, SHEET, Dimension
from mortflow.data.layouts.meanings import Skip
from mortflow.data.layouts.records import Records
from mortflow.data.settings import KEYS, MEASURES
from mortflow.data.vocabulary import find, plain

Twin = tuple[Records, int]
MOST_CHOICES = 3
ALIKE = 0.9  # Numbers so close are more likely versions of one count than its parts.


def _telling(twins: Sequence[Twin]) -> tuple[Dimension, list[str]] | None:
    """The dimension that best tells some records apart, with their labels. A label is better than its code."""
    found = []
    for dimension in twins[0][0].spare:
        labels = [
            next((other.labels[index] for other in records.spare if other.handle == dimension.handle), "")
            for records, index in twins
        ]
        if len(distinct := list(dict.fromkeys(labels))) > 1:
            size = max(len(dimension.labels.values), len(distinct))
            is_code = not is_worded(dimension)
            is_across_sheets = dimension.handle != SHEET and len({records.source for records, _ in twins}) > 1
            demerit = (
                dimension.handle == FILE,
                is_across_sheets,
                size / len(distinct),
                size,
                is_code,
                -len("".join(distinct)),
            )
            found.append((demerit, dimension, distinct))
    return min(found, key=lambda entry: entry[0])[1:] if found else None


def _could_be_part(label: str) -> bool:
    said = facets(label)
    return not (said.measure or said.is_derived or find(plain(label), "version"))


def _fix(measure: str, twins: Sequence[Twin]) -> str:
    first = twins[0][0]
    if (found := _telling(twins)) is None or found[0].handle == FILE:
        if len({records.source for records, _ in twins}) > 1:
            return f"Keep one of the files. If they do not both hold {measure}, give each its `measure` in data.path."
        if not first.has_region_column:
            return "No column gives the region. If the table holds several, add one; otherwise keep one of these rows."
        return "Keep one of them. If the table has a row for each death, set data.count_rows: true."
    dimension, labels = found
    handle = dimension.handle
    counts = [label for label in labels if not facets(label).is_derived] or labels
    likely = sorted(counts, key=lambda label: skipped(label) is not Skip.TOTAL)[:MOST_CHOICES]
    alike = {
        other.labels[i]: other.alike
        for records, i in twins
        for other in records.spare
        if other.handle == handle and other.alike
    }
    kept = {
        label: [heading for heading in alike[label] if heading == label or heading not in labels] for label in alike
    }
    choices: list[dict[str, Any]] = [{"where": {handle: kept.get(label, label or EMPTY)}} for label in likely]
    shown = [label or EMPTY for label in labels]
    title = dimension.title[0].upper() + dimension.title[1:]
    fix = f"{title} tells them apart ({listing(shown, 12)}). Keep one of its labels with data.where"
    if handle == SHEET:
        choices, fix = [{"sheet": label} for label in likely], fix.replace("data.where", "data.sheet")
    elif (
        dimension.position is not None
        and measure in MEASURES
        and all(facets(label).measure == measure for label in labels)
    ):
        # The same dimension may hold the other measures, which `where` would lose.
        choices = [{"columns": {measure: label}} for label in likely]
        fix = f"{title} tells them apart ({listing(labels, 12)}). Name the right one in data.columns"
    if measure in ("deaths", "exposure") and all(map(_could_be_part, labels)):
        values = [records.measures[measure][index] for records, index in twins]
        are_versions = min(values) > ALIKE * max(values) or skipped(likely[0]) is Skip.TOTAL
        choices.insert(len(choices) if are_versions else 0, {"sum": [handle]})
        fix += ", or add them up with data.sum if they are the parts of a whole"
    if is_of_causes(dimension) and not first.origin.settings.causes:
        fix = f"{title} tells them apart ({listing(shown, 12)}), and holds causes of death. Name it in data.causes"
        largest = max(twins, key=lambda twin: twin[0].measures[measure][twin[1]])
        whole = next((other.labels[largest[1]] for other in largest[0].spare if other.handle == handle), labels[0])
        fix += ", for results by cause as well as for all causes"
        choices = [{"causes": handle}, {"sum": [handle]}]
        if not is_some_cause(whole):
            fix += f". Or keep {whole} if it holds all deaths, and add the causes up if it does not"
            choices.insert(1, {"where": {handle: whole}})
        return f"{fix}.{first.origin.advise(*choices)}"
    could_be_region = not handle.startswith("row ") or not any(facets(label).measure for label in labels)
    if could_be_region and (stated := first.origin.file.region):
        fix += f". If it is the region, do not give the file as {stated} in data.path"
    elif could_be_region and (first.is_region_guessed or len(set(first.keys["prefecture"].values)) == 1):
        choices.append({"columns": {"region": handle}})
        fix += ". If it is the region, name it in data.columns"
    return f"{fix}.{first.origin.advise(*choices, only_here=handle.isdigit() or handle.startswith('row '))}"


def conflict(measure: str, twins: Sequence[Twin]) -> InputError:
    """The refusal of records that all give one cell, and do not agree."""
    first, i = twins[0]
    value = first.measures[measure][i]
    differing = (
        twin for twin in twins if not np.array_equal(twin[0].measures[measure][twin[1]], value, equal_nan=True)
    )
    other, j = next(differing, twins[1])
    shown = ["no number" if np.isnan(number) else f"{number:.10g}" for number in (value, other.measures[measure][j])]
    region, sex, year, age = (first.keys[key][i] for key in KEYS)
    return InputError(
        f"{first.place(i)} and {other.place(j)} are conflicting duplicates: for {region}, {sex}, "
        f"{year}, age {age} they give {measure} {shown[0]} and {shown[1]}. {_fix(measure, twins)}"
    )
