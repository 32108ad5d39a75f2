"""From a file's bytes to its text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from typing import IO

from mortflow.core.errors import InputError
from mortflow.data.quality import Quality

BLOCK = 2**21
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _decodes(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_japanese(text: str) -> bool:
    """Western text often decodes as CP932 too, but then its 'kanji' stand alone inside Latin words."""
    runs = {match.groups() for match in re.finditer(r"([A-Za-z]?)([^\x00-\x7f]+)([A-Za-z]?)", text)}
    words = [
        len(run) > 2 or (not (before or after) and all(unicodedata.east_asian_width(c) in "WF" for c in run))
        for before, run, after in runs
    ]
    return sum(words) * 2 > len(words)


def _detect(content: bytes, quality: Quality) -> str:
    """The encoding of the first bytes that are not ASCII. They may end within a character."""
    content = content[: content.rfind(b"\n") + 1] or content
    if _decodes(content, "utf-8") is not None:
        return "utf-8"
    sample = content.decode("utf-8", "replace")
    if sample.count("\ufffd") * 10 < len(re.findall(r"[^\x00-\x7f]", sample)):
        return "utf-8"  # with a few damaged bytes, which decoding then points to
    encoding = "cp932" if _is_japanese(_decodes(content, "cp932") or "") else "windows-1252"
    quality.add("files that are not Unicode", 1, f"read as {encoding}; set data.encoding if names look wrong")
    return encoding


def _marked(start: bytes, encoding: str | None) -> str | None:
    """A byte-order mark outranks `encoding`, which outranks the zeros that give UTF-16 away."""
    if known := next((name for mark, name in _MARKS if start.startswith(mark)), encoding):
        return known
    if start.count(0) * 4 > len(start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def utf8_blocks(stream: IO[bytes], name: str, encoding: str | None, quality: Quality) -> Iterator[bytes]:
    """A stream's text as UTF-8, a block at a time."""
    block = stream.read(BLOCK)
    encoding, decoder = _marked(block[:2000], encoding), None
    while True:
        if encoding is None and block.isascii():
            yield block
        else:
            encoding = encoding or _detect(block, quality)
            try:
                decoder = decoder or codecs.getincrementaldecoder(encoding)()
                yield decoder.decode(block, final=not block).encode()
            except LookupError:
                raise InputError(f"data.encoding '{encoding}' is unknown. Try utf-8, cp932 or windows-1252.") from None
            except UnicodeError as error:
                before = stream.tell() - len(block) + getattr(error, "start", 0)
                stream.seek(0)
                row = sum(stream.read(min(BLOCK, before - at)).count(b"\n") for at in range(0, before, BLOCK)) + 1
                raise InputError(
                    f"{name}, row {row}: the text is not valid {encoding}. Save it as UTF-8, or set data.encoding."
                ) from None
        if not block:
            return
        block = stream.read(BLOCK)
