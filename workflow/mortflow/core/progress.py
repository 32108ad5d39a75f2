"""The library's log, and progress through long loops."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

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
