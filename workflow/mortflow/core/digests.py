"""Checksums of files, and of a program together with all of the library that it can run.

They tell the workflow which results to make again, and the cache of compiled loops which of them to drop.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).parents[1]
# Patterns are some thirty times as fast as a syntax tree, and every run reads the whole library as it starts.
_IMPORT = re.compile(r"^ *from mortflow((?:\.\w+)*) import (\([^)]*|[\w, ]*)", re.MULTILINE)
_REGISTRY_ENTRY = re.compile(r'"([\w.]+):[\w{]')
_FILE_BESIDE = re.compile(r'__file__\)\.(with_name|with_suffix)\("(.+?)"')


def files_digest(paths: Iterable[Path]) -> str:
    """One checksum of the contents of the files that exist."""
    total = hashlib.sha256()
    for path in paths:
        if path.is_file():
            with path.open("rb") as file:
                total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()[:16]


def _module_files(module: str) -> Iterator[Path]:
    """The files that importing a module below `mortflow` runs: its own, and those of its packages."""
    path = LIBRARY
    for name in filter(None, module.split(".")):
        path /= name
        yield from (file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file())


@cache
def files_named_in(source: Path) -> frozenset[Path]:
    """The library's files that one file imports, lists in a registry, or reads from beside itself."""
    text = source.read_text(encoding="utf-8")
    modules = _REGISTRY_ENTRY.findall(text)
    for package, names in _IMPORT.findall(text):
        modules += [f"{package}.{name}" for name in re.findall(r"\w+", names)]
    beside = {getattr(source, method)(name) for method, name in _FILE_BESIDE.findall(text)}
    return frozenset({file for module in modules for file in _module_files(module)} | beside)


def code_files(source: Path) -> set[Path]:
    """A source file and all of the library that it can run."""
    found, waiting = {LIBRARY / "core/release.py"}, [source]
    while waiting:
        file = waiting.pop()
        if file not in found:
            found.add(file)
            waiting += files_named_in(file) if file.suffix == ".py" else ()
    return found


@cache
def code_digest(source: Path) -> str:
    """A checksum of the `code_files`, which does not depend on where they are installed."""
    return files_digest([source, *sorted(code_files(source) - {source}, key=Path.as_posix)])
