"""From a file's bytes to its text: compression and encodings."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from mortflow.core.errors import InputError
from mortflow.data.checks import limits
from mortflow.data.quality import Quality

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip."""
    try:
        limits.check_bytes(str(path), path.stat().st_size)
        with path.open("rb") as file:
            if file.read(2) != b"\x1f\x8b":
                return path.read_bytes()
        with gzip.open(path) as stream:
            # Measured in a first pass, so that a file beyond the limit is never held in memory.
            while stream.read(2**24):
                limits.check_bytes(str(path), stream.tell())
            stream.rewind()
            return stream.read()
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy or compress it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check data.path.") from None


def _decodes(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_japanese(text: str) -> bool:
    """Western text often decodes as CP932 too, but then its 'kanji' stand alone inside Latin words."""
    sample = text[:1_000_000] if not text[:1_000_000].isascii() else text
    runs = {match.groups() for match in re.finditer(r"([A-Za-z]?)([^\x00-\x7f]+)([A-Za-z]?)", sample)}
    words = [
        len(run) > 2 or (not (before or after) and all(unicodedata.east_asian_width(c) in "WF" for c in run))
        for before, run, after in runs
    ]
    return sum(words) * 2 > len(words)


def _detect(content: bytes, quality: Quality) -> str:
    head = content[:2000]
    if head.count(0) * 4 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if content.isascii() or _decodes(content, "utf-8") is not None:
        return "utf-8"
    sample = content[:1_000_000].decode("utf-8", "replace")
    if sample.count("\ufffd") * 10 < len(re.findall(r"[^\x00-\x7f]", sample)):
        return "utf-8"  # with a few damaged bytes, which decoding then points to
    encoding = "cp932" if _is_japanese(_decodes(content, "cp932") or "") else "windows-1252"
    quality.add("files that are not Unicode", 1, f"read as {encoding}; set data.encoding if names look wrong")
    return encoding


def decode(content: bytes, path: Path, encoding: str | None, quality: Quality) -> str:
    """The text of a file. A byte-order mark outranks `encoding`, which outranks detection."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _detect(content, quality)
    try:
        return content.decode(encoding).rstrip("\x1a")
    except LookupError:
        raise InputError(f"data.encoding '{encoding}' is unknown. Try utf-8, cp932 or windows-1252.") from None
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, row {row}: the text is not valid {encoding}. Save the file as UTF-8, or set data.encoding."
        ) from None
