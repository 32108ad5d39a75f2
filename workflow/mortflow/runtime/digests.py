"""Checksums that let the workflow notice a change in the data or in the library."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).parents[1]
# Each layer imports only from those before it. No result depends on `runtime`, which comes last.
LAYERS = (
    "core",
    "data",
    "smoothing",
    "fanova",
    "forecasters",
    "life",
    "models",
    "intervals",
    "indicators",
    "outlook",
    "scoring",
    "presentation",
)


def files_digest(paths: Iterable[Path]) -> str:
    """One checksum of the contents of the files that exist."""
    total = hashlib.sha256()
    for path in paths:
        if path.is_file():
            with path.open("rb") as file:
                total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()[:16]


@cache
def library_digest(layer: str) -> str:
    """A checksum of a layer's code and of all that it may import."""
    paths = list(LIBRARY.glob("*.py"))
    for name in LAYERS[: LAYERS.index(layer) + 1]:
        paths += [p for p in (LIBRARY / name).rglob("*") if p.suffix in (".py", ".yaml", ".csv")]
    return files_digest(sorted(paths))


def page_digest() -> str:
    """A checksum of the report's HTML, styles and scripts, on which no other result depends."""
    paths = (LIBRARY / "presentation" / "page").rglob("*")
    return files_digest(sorted(path for path in paths if path.suffix in (".html", ".css", ".js")))
