"""Writing files so that a reader never meets half of one."""

import errno
import os
import re
import shutil
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mortflow.core.errors import InputError

PathLike = str | os.PathLike[str]
_HOST = f"{zlib.crc32(socket.gethostname().encode()):08x}"
ABANDONED_AFTER = 24 * 3600  # seconds in which another machine's job has not touched its file


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` only if the block ends without an error."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    scratch = final.with_name(f".{final.name}.{_HOST}-{os.getpid()}-{os.urandom(2).hex()}.part")
    try:
        yield scratch
        scratch.replace(final)
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as an error of its own.
        is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if is_full or shutil.disk_usage(final.parent).free < 2**20:
            raise InputError(f"there is no room to write {final}. Free some, and run again to go on.") from None
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def is_abandoned(scratch: Path) -> bool:
    """Whether no job is still writing a scratch file. A cluster's jobs outlive the run that submitted them."""
    owner = re.search(r"\.([0-9a-f]{8})-(\d+)-[0-9a-f]+\.part$", scratch.name)
    if not owner or time.time() - scratch.stat().st_mtime > ABANDONED_AFTER:
        return True
    try:
        os.kill(int(owner[2]), 0)
    except ProcessLookupError:
        return owner[1] == _HOST
    except PermissionError:
        pass
    return False
