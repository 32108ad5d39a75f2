"""From a file's bytes to its text."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from mortflow.core.errors import InputError
from mortflow.data.formats import legacy
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality

BLOCK = 2**21
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _code_page(content: bytes, name: str, quality: Quality) -> str:
    """CP932 or Windows-1252, with a caution if the text then looks wrong."""
    words = legacy.foreign_words(content)
    if legacy.may_be_japanese(content):
        encoding, odd = "cp932", None if legacy.is_usual_japanese(content) else words[0]
    else:
        encoding, odd = "windows-1252", legacy.garbled_word(words, "windows-1252")
    quality.add("files that are not Unicode", 1, f"read as {encoding}; set data.encoding if names look wrong")
    if odd:
        choices = legacy.other_readings(odd)
        quality.caution(
            f"{name} does not state its encoding, and as {encoding} it has '{odd.decode(encoding, 'replace')[:20]}'",
            "If that is wrong, save it as UTF-8, or set data.encoding" + (f": {choices}" if choices else ""),
        )
    return encoding


def _detect(content: bytes, name: str, quality: Quality) -> str:
    """The encoding of the first bytes that are not ASCII. They may end within a character."""
    whole_rows = content[: content.rfind(b"\n") + 1]
    content = content if whole_rows.isascii() and len(content) < BLOCK else whole_rows or content
    if legacy.decoded(content, "utf-8") is not None:
        return "utf-8"
    sample = content.decode("utf-8", "replace")
    if sample.count("\ufffd") * 10 < len(re.findall(r"[^\x00-\x7f]", sample)):
        return "utf-8"  # with a few damaged bytes, which decoding then points to
    return _code_page(content, name, quality)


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
            encoding = encoding or _detect(block, Path(name).name, quality)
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


def whole_text(file: SourceFile, encoding: str | None, quality: Quality) -> bytes:
    """All of a file's text, as UTF-8."""
    with file.content.open("rb") as stream:
        return b"".join(utf8_blocks(stream, str(file.path), encoding, quality))


def declared_encoding(content: bytes, declared: str) -> str | None:
    """The encoding that a file names, or None where it is better detected: an editor leaves the name as it was."""
    try:
        encoding = codecs.lookup(declared).name
        fits = legacy.decoded(content, encoding) is not None
    except (LookupError, ValueError):
        return None
    if not fits or encoding.startswith("utf") or legacy.decoded(content, "utf-8") is not None:
        return None
    # These bytes are control characters in ISO 8859, and dashes and quotes in what Windows writes under that name.
    is_windows = encoding in ("iso8859-1", "iso8859-15") and re.search(rb"[\x80-\x9f]", content)
    return "windows-1252" if is_windows else encoding
