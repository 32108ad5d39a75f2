"""Unpacking compressed files and zip archives, within limits, into a temporary folder."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mortflow.core.errors import InputError
from mortflow.data import limits
from mortflow.data.formats.member_names import member_names
from mortflow.data.paths import SourceFile, choose_files
from mortflow.data.quality import Quality

_COMPRESSED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_WORKBOOK_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}
_DAMAGE = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
BLOCK = 2**22


@dataclass
class _Unpacking:
    """One input file on its way out. Its parts get numbers for names, so a member's own name leads nowhere."""

    source: Path
    folder: Path
    data_format: str
    encoding: str | None
    quality: Quality
    written: int = 0

    def check(self, size: int) -> None:
        limits.check_bytes(str(self.source), size, self.source.stat().st_size)

    def save(self, stream: IO[bytes]) -> Path:
        target = self.folder / str(self.written)
        with stream, target.open("wb") as file:
            self.written += 1
            while block := stream.read(BLOCK):
                self.written += len(block)
                self.check(self.written)
                file.write(block)
        return target

    def files(self, file: SourceFile, depth: int = 0) -> Iterator[SourceFile]:
        with file.content.open("rb") as stream:
            start = stream.read(8)
        opener = next((opener for mark, opener in _COMPRESSED.items() if start.startswith(mark)), None)
        if not (opener or start.startswith((b"PK\x03\x04", b"PK\x05\x06"))):
            yield file
        elif depth >= limits.NESTING:
            raise InputError(f"{self.source} is packed more than {limits.NESTING} times over. Unpack it first.")
        elif opener:
            yield from self.files(replace(file, unpacked=self.save(opener(file.content))), depth + 1)
        else:
            yield from self.members(file, depth)

    def members(self, file: SourceFile, depth: int) -> Iterator[SourceFile]:
        with zipfile.ZipFile(file.content) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            if len(entries) > limits.MEMBERS:
                raise InputError(f"{file.path} holds over {limits.MEMBERS:,} files. Pack only those that you need.")
            if _WORKBOOK_PARTS & {entry.filename for entry in entries}:
                self.check(self.written + sum(entry.file_size for entry in entries))
                yield file
                return
            names = member_names(entries, file.path.name, self.encoding, self.quality)
            parts = [PurePosixPath(name.replace("\\", "/")).parts for name in names]
            paths = [file.path.joinpath(*(part for part in steps if part.strip("/."))) for steps in parts]
            wanted = set(choose_files(file.path, paths, self.data_format))
            chosen = [(path, entry) for path, entry in zip(paths, entries, strict=True) if path in wanted]
            self.check(self.written + sum(entry.file_size for _, entry in chosen))
            for path, entry in chosen:
                yield from self.files(replace(file, path=path, unpacked=self.save(archive.open(entry))), depth + 1)


def unpack(
    file: SourceFile, folder: Path, data_format: str, encoding: str | None = None, quality: Quality | None = None
) -> list[SourceFile]:
    """The file itself, or what it holds. `folder` must not exist yet. `encoding` helps with the names in a zip."""
    try:
        with file.path.open("rb"):
            limits.check_bytes(str(file.path), size := file.path.stat().st_size, size)
    except OSError as error:
        raise InputError(f"{file.path} cannot be read ({error.strerror}). Check data.path.") from None
    folder.mkdir()
    try:
        return list(_Unpacking(file.path, folder, data_format, encoding, quality or Quality()).files(file))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{file.path} cannot be unpacked ({error}). If it is damaged or has a password, copy or pack it again. "
            f"If {folder.parents[1]} is full, set TMPDIR to a folder with room."
        ) from None
