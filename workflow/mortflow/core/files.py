"""Writing files so that a reader never meets half of one."""

import errno
import os
import re
import shutil
import socket
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path, PurePath

from mortflow.core.errors import InputError

PathLike = str | os.PathLike[str]
_HOST = f"{zlib.crc32(socket.gethostname().encode()):08x}"
ABANDONED_AFTER = 24 * 3600  # seconds in which another machine's job has not touched its file
PAUSES = (0, 0.05, 0.2, 0.5, 1, 2)  # seconds before each try to put a file in its place


def _replace(scratch: Path, final: Path) -> None:
    """Windows moves no file that is open, as a new one briefly is in a virus scanner."""
    for pause in PAUSES:
        time.sleep(pause)
        with suppress(PermissionError):
            scratch.replace(final)
            return
    raise InputError(f"{final} cannot be replaced. Close any program that has it open, and run again to go on.")


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` only if the block ends without an error."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    scratch = final.with_name(f".{final.name}.{_HOST}-{os.getpid()}-{os.urandom(2).hex()}.part")
    try:
        yield scratch
        _replace(scratch, final)
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as an error of its own.
        is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if is_full or shutil.disk_usage(final.parent).free < 2**20:
            raise InputError(f"there is no room to write {final}. Free some, and run again to go on.") from None
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically, with the same bytes on every system."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def is_abandoned(scratch: Path) -> bool:
    """Whether no job is still writing a scratch file. A cluster's jobs outlive the run that submitted them."""
    owner = re.search(r"\.([0-9a-f]{8})-(\d+)-[0-9a-f]+\.part$", scratch.name)
    if not owner or time.time() - scratch.stat().st_mtime > ABANDONED_AFTER:
        return True
    import psutil  # On Windows, the usual probe with the signal 0 would send Ctrl-C.

    return owner[1] == _HOST and not psutil.pid_exists(int(owner[2]))


def common_folder(paths: Sequence[PurePath]) -> str:
    """What some absolute paths start with, which is nothing if they are on several drives."""
    shared = takewhile(lambda parts: len(set(parts)) == 1, zip(*(path.parts for path in paths), strict=False))
    names = [parts[0] for parts in shared]
    return str(type(paths[0])(*names)) if names else ""
