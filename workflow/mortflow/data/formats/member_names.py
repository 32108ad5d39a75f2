"""The names of a zip archive's members, which may be regions.

Without the flag for UTF-8 a name should be CP437, but macOS writes UTF-8 all the same, and Windows the DOS code page
of its country.
"""

import codecs
import unicodedata
from collections.abc import Sequence
from zipfile import ZipInfo

from mortflow.core.errors import InputError
from mortflow.data.formats import legacy
from mortflow.data.quality import Quality

_UTF8_FLAG = 0x800
_DOS_PAGES = {
    "cp1250": "cp852",
    "cp1251": "cp866",
    "cp1252": "cp850",
    "cp1253": "cp737",
    "cp1254": "cp857",
    "cp1257": "cp775",
}


def _dos_page(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        raise InputError(f"data.encoding '{encoding}' is unknown. Try utf-8, cp932 or windows-1252.") from None
    return _DOS_PAGES.get(name, name)


def _encoding_of(names: bytes, stated: str | None) -> str | None:
    if legacy.decoded(names, "utf-8") is not None:
        return "utf-8"
    if stated and (page := _dos_page(stated)) in (*_DOS_PAGES.values(), "cp932") and legacy.decoded(names, page):
        return page
    if legacy.may_be_japanese(names) and legacy.is_usual_japanese(names):
        return "cp932"
    words = legacy.foreign_words(names)
    for page in ("cp437", "cp850"):
        if not legacy.garbled_word(words, page):
            return page
    return stated if stated and legacy.decoded(names, stated) else None


def member_names(entries: Sequence[ZipInfo], archive: str, stated: str | None, quality: Quality) -> list[str]:
    """Each member's name as it was typed. `stated` is the encoding of the files' text, if the config gives one."""
    names = [entry.filename for entry in entries]
    raw = {
        position: entry.filename.encode("cp437")
        for position, entry in enumerate(entries)
        # From Python 3.12, the two names differ where the archive has a second one in Unicode.
        if not (entry.flag_bits & _UTF8_FLAG or entry.filename.isascii()) and entry.filename == entry.orig_filename
    }
    if encoding := _encoding_of(b"\n".join(raw.values()), stated):
        for position, name in raw.items():
            names[position] = name.decode(encoding)
    else:
        quality.caution(
            f"{archive} does not state the encoding of its files' names, so one is read as '{names[min(raw)]}'",
            "If that is wrong and names a region, set data.encoding, or unpack the archive and give its folder",
        )
    return [unicodedata.normalize("NFC", name) for name in names]
