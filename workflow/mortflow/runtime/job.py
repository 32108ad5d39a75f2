"""What every workflow script shares: a quick start, its log file, plain refusals, and receipts for its outputs.

Importing this module sets the process up as a job, so a script imports it first, and nothing else imports it.
"""

import gc
import logging
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from mortflow.core.errors import DataWarning, InputError
from mortflow.core.progress import log, say
from mortflow.runtime.receipts import leave_receipts, withdraw_receipts

# Most of a small job is imports, which the collector would search over and over.
gc.disable()
# Ctrl-C reaches every job, and the run speaks for them all.
signal.signal(signal.SIGINT, lambda *_: sys.exit(128 + signal.SIGINT))


class Job(Protocol):
    """The parts of the workflow engine's job object that scripts use."""

    input: Any
    output: Any
    params: Any
    wildcards: Any
    log: Any
    rule: str


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    log.warning("%s: %s", category.__name__, message)
    if issubclass(category, DataWarning):
        say(f"Warning: {message}", sys.stderr)


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    with suppress(OSError):  # On Linux, the usual figure starts from the parent's size.
        return int(Path("/proc/self/status").read_bytes().split(b"VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


@contextmanager
def logged(
    path: str, name: str, outputs: Sequence[str], settings: Mapping[str, Any], inputs: Sequence[str]
) -> Iterator[None]:
    """Log a job to a file, and leave a receipt for each of its outputs.

    A refusal ends the job with one message. Any other error keeps its traceback.
    """
    handler = logging.FileHandler(path, mode="w", encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    logging.raiseExceptions = False  # On a full disk, the output that cannot be written says so.
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    warnings.showwarning = _show_warning
    log.info("%s started", name)
    gc.freeze()
    gc.enable()
    try:
        withdraw_receipts(outputs)
        yield
        leave_receipts(outputs, settings, inputs)
    except InputError as error:
        log.error("%s", error)
        sys.exit(f"\nmortflow: {error}\n")
    except Exception:
        log.exception("%s failed", name)
        raise
    log.info("%s finished, with a peak memory of %d MB", name, _peak_megabytes())
    gc.freeze()  # The process ends here, and need not search what it leaves.


def run(main: Callable[[Job], None], job: Job) -> None:
    """Run a script's `main`, logged."""
    with logged(job.log[0], job.rule, job.output, dict(job.params.items()), job.input):
        main(job)
