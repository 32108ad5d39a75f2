"""Whether a study is by sex, or of both sexes together."""

from collections.abc import Sequence
from dataclasses import replace

from mortflow.core.arrays import BOTH, SEXES
from mortflow.core.errors import InputError, listing
from mortflow.data.layouts.meanings import Skip
from mortflow.data.layouts.records import IN_TOTALS, SUPPRESSED, Records
from mortflow.data.quality import Quality

OF_BOTH_SEXES = "The data are of both sexes together, so all results are too, under the sex `both`"
OF_ONE_SEX = "of one sex, where both together are read"


def _by_sex(tables: Sequence[Records], quality: Quality) -> list[Records]:
    found = []
    for records in tables:
        is_total = records.keys["sex"].where(lambda sex: sex is Skip.TOTAL)
        quality.add("total rows, summed over sex", 0 if records.left_out else is_total.sum(), "dropped")
        found += records.split(is_total, IN_TOTALS)
    return found


def settle_sexes(tables: Sequence[Records], quality: Quality) -> list[Records]:
    """Set the totals of the sexes aside. Where a measure has nothing else, the study is of both sexes together."""
    sexes: dict[str, set[object]] = {}
    for records in (records for records in tables if not records.left_out):
        for measure in records.measures.keys() - {SUPPRESSED}:
            sexes.setdefault(measure, set()).update(records.keys["sex"].values)
    if not any(held == {Skip.TOTAL} for held in sexes.values()):
        return _by_sex(tables, quality)
    quality.caution(
        OF_BOTH_SEXES,
        "Supply deaths and populations by sex if you can, since a change in the share of men moves these rates",
    )
    found = []
    for records in tables:
        held = sexes.get(next(name for name in records.measures if name != SUPPRESSED), {Skip.TOTAL})
        if Skip.TOTAL in held:
            found += records.split(records.keys["sex"].where(lambda sex: sex is not Skip.TOTAL), OF_ONE_SEX)
        elif held == set(SEXES):
            found.append(replace(records, parts=[*records.parts, records.keys["sex"]]))
        else:
            raise InputError(
                f"{records.source} is of {listing(held)} alone, and other data are of both sexes together."
            )
    return [
        part if part.left_out == OF_ONE_SEX else part.with_key("sex", [BOTH] * len(part.keys["sex"].values))
        for part in found
    ]


def check_stated_sex(tables: Sequence[Records]) -> None:
    """Refuse a `data.sex` that none of its tables is of."""
    stating = [records for records in tables if records.origin.settings.sex]
    for stated in dict.fromkeys(records.origin.settings.sex for records in stating):
        alike = [records for records in stating if records.origin.settings.sex == stated]
        held = dict.fromkeys(sex for records in alike for sex in records.keys["sex"].values)
        if stated not in held:
            raise InputError(
                f"{alike[0].source}: data.sex is {stated}, but the table says {listing(held)}. Remove data.sex, or "
                "say what its labels mean in data.sex_codes."
            )


def caution_of_idle_keys(tables: Sequence[Records], quality: Quality) -> None:
    """A stated sex or year is for a file that gives none. Where each of its files gives several, it chooses none."""
    for key in ("sex", "year"):
        held: dict[object, dict[object, set[object]]] = {}
        for records in tables:
            if stated := getattr(records.origin.settings, key):
                held.setdefault(stated, {}).setdefault(records.origin.file, set()).update(records.keys[key].values)
        for stated, of_files in held.items():
            if all(len(labels) > 1 for labels in of_files.values()):
                quality.caution(
                    f"The config gives the {key} as {stated}, but the table has several, which are all read",
                    f"Take that setting out, and choose with {'data.where' if key == 'sex' else 'data.years'}",
                )
