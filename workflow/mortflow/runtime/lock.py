"""One run of a study at a time, by a lock that ends with its process, however that ends."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from mortflow.core.errors import InputError
from mortflow.core.files import is_abandoned

LOCK = ".lock"


def _lock(descriptor: int) -> None:
    """Raises BlockingIOError if another process has the lock."""
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def claim(folder: Path) -> None:
    """Hold a study's folder until this process ends, and clear what a killed run left half written."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        _lock(os.open(folder / LOCK, os.O_CREAT | os.O_RDWR, 0o666))
    except BlockingIOError:
        raise InputError(
            f"another run is writing to {folder}. Wait for it to end, or give this study another name."
        ) from None
    except OSError:
        return  # This file system has no locks. Files are still written whole or not at all.
    for scratch in folder.rglob(".*.part"):
        with suppress(FileNotFoundError, PermissionError):  # Windows deletes no file that is open.
            if is_abandoned(scratch):
                scratch.unlink()
