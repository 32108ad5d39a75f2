"""The library's log, progress through long loops, and lines for the user."""

import logging
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from typing import TextIO, TypeVar

log = logging.getLogger("mortflow")
Item = TypeVar("Item")


def progress(items: Sequence[Item], what: str) -> Iterator[Item]:
    """Yield the items, and log how many are done every few seconds and at the end."""
    last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if done == len(items) or time.monotonic() - last > 5:
            last = time.monotonic()
            log.info("%s: %d of %d", what, done, len(items))


def _clear_line() -> str:
    """What wipes a terminal's current line, and goes back to its start."""
    if sys.platform == "win32":  # Its older consoles show an escape sequence as text.
        blanks = " " * (shutil.get_terminal_size().columns - 1)
        return f"\r{blanks}\r"
    return "\r\x1b[K"


def say(text: str, stream: TextIO | None = None) -> None:
    """Print, over any progress bar, and even on a terminal that lacks some of the characters."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    start = _clear_line() if stream.isatty() else ""
    print(start + text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
