"""A last line by which mortflow knows a text that it wrote, and that nobody has edited since."""

import hashlib
from pathlib import Path


def sealed(text: str, words: str) -> str:
    """The text, and a line of some words and its checksum."""
    return f"{text}{words}{hashlib.sha256(text.encode()).hexdigest()[:12]}\n"


def may_replace(target: Path, words: str) -> bool:
    """Whether nothing would be lost: there is no such file, or its seal is whole."""
    if not (target.exists() or target.is_symlink()):
        return True
    there = target.read_bytes().decode(errors="replace") if target.is_file() else ""
    return there == sealed(there.rpartition(words)[0], words)
