"""What a label says of the causes of death that it stands for."""

import re

from mortflow.data.icd10 import codes_in, covers_all_causes
from mortflow.data.vocabulary import find, plain, without

_ASIDE = re.compile(r"[(\[,;]|\b(?:incl|including|excl|excluding|einschl)\b", re.IGNORECASE)
# Wider causes, with words for some of those within them.
_WIDER = {
    "circulatory cardiovascular": "ischaemic ischemic heart stroke cerebrovascular infarction",
    "neoplasms cancer cancers": "lung breast colorectal prostate stomach",
    "respiratory": "pneumonia influenza copd",
    "external": "accident accidents suicide suicides homicide homicides",
    "endocrine": "diabetes",
}


def _says_only(text: str, kind: str) -> bool:
    """Whether a label, before any aside, has a word of this kind, and otherwise only speaks of deaths and causes."""
    head = plain(_ASIDE.split(text)[0])
    return bool(find(head, kind)) and not set(without(head, kind, "total", "deaths", "cause").split()) - {"of", "de"}


def is_all_causes(text: str) -> bool:
    """Such as 'A00-Y89', or 'All deaths (including COVID-19)'."""
    return covers_all_causes(codes_in(text)) or _says_only(text, "total")


def is_all_others(text: str) -> bool:
    """Such as 'other', 'All other causes' or 'non-cancer'."""
    return _says_only(text, "remainder") or plain(text).startswith("non ")


def is_some_cause(text: str) -> bool:
    """Whether a label surely stands for a part of all deaths."""
    return not is_all_causes(text) and bool(codes_in(text) or find(plain(text), "disease") or is_all_others(text))


def is_usually_within(part: str, whole: str) -> bool:
    """Whether by their names one cause lies within another, as stroke does within circulatory diseases."""
    inner, outer = set(plain(part).split()), set(plain(whole).split())
    is_wider = any(
        outer & set(wide.split()) and inner & set(parts.split()) and not outer & set(parts.split())
        for wide, parts in _WIDER.items()
    )
    return is_wider and not find(plain(whole), "remainder")
