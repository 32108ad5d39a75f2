"""The proof that a result is mortflow's own: the checksum that its job left on writing it.

Only the job knows which bytes it wrote. Whatever looks at the folder later cannot tell them from a user's edit.
"""

import hashlib
from pathlib import Path

from mortflow.core.files import write_text

RESULTS = Path("results")
RECEIPTS = ".receipts"


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def receipt_path(folder: Path, name: str) -> Path:
    """Where the receipt of a file of a study is kept. Each has its own, so jobs on many machines share no file."""
    return folder / RECEIPTS / f"{name.replace('/', '+')}.sha256"


def leave_receipt(output: Path) -> None:
    """Note what a job has just written, if that lies in a study's folder."""
    folder = Path(*output.parts[:2])
    if folder.parent == RESULTS:
        write_text(receipt_path(folder, output.relative_to(folder).as_posix()), checksum(output))


def has_receipt(folder: Path, name: str, sha256: str) -> bool:
    """Whether the last job to write a file of a study wrote the bytes that have this checksum."""
    receipt = receipt_path(folder, name)
    return receipt.is_file() and receipt.read_bytes() == sha256.encode()
