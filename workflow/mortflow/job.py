"""What every workflow script shares: its log file, and plain refusals."""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

from mortflow.errors import DataWarning, InputError

log = logging.getLogger("mortflow")
Item = TypeVar("Item")


class Job(Protocol):
    """The parts of the workflow engine's job object that scripts use."""

    input: Any
    output: Any
    params: Any
    wildcards: Any
    log: Any
    rule: str


def progress(items: Sequence[Item], what: str) -> Iterator[Item]:
    """Yield the items, and log how many are done every few seconds and at the end."""
    last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if done == len(items) or time.monotonic() - last > 5:
            last = time.monotonic()
            log.info("%s: %d of %d", what, done, len(items))


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    log.warning("%s: %s", category.__name__, message)
    if issubclass(category, DataWarning):
        print(f"Warning: {message}", file=sys.stderr)


def run(main: Callable[[Job], None], job: Job) -> None:
    """Run a script. A refusal ends it with one message; any other error keeps its traceback."""
    handler = logging.FileHandler(job.log[0], mode="w", encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    warnings.showwarning = _show_warning
    log.info("%s started", job.rule)
    try:
        main(job)
    except InputError as error:
        log.error("%s", error)
        sys.exit(f"\nmortflow: {error}\n")
    except Exception:
        log.exception("%s failed", job.rule)
        raise
    log.info("%s finished", job.rule)
