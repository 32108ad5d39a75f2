"""What a job leaves beside each result: its checksum, and the settings, code and inputs that made it.

Only the job knows these. Whatever looks at the folder later cannot tell its bytes from a user's edit, and Snakemake's
own records are lost when a run is killed or a study is copied.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from mortflow.core.files import write_text

RESULTS = Path("results")
RECEIPTS = ".receipts"


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _receipt_path(result: Path, suffix: str = "json") -> Path:
    """Each result has a receipt of its own, so jobs on many machines share no file."""
    folder = next(folder for folder in result.parents if folder.parent.name == RESULTS.name)
    return folder / RECEIPTS / f"{'+'.join(result.relative_to(folder).parts)}.{suffix}"


def _results_among(files: Iterable[str]) -> Iterator[Path]:
    return (path for path in map(Path, files) if RESULTS in path.parents[1:])


def read_receipt(result: Path) -> dict[str, Any]:
    """`sha256` and `made_by`, as far as they are known."""
    try:
        return json.loads(_receipt_path(result).read_bytes())
    except (OSError, ValueError):
        of_0_3_0 = _receipt_path(result, "sha256")
        return {"sha256": of_0_3_0.read_text("ascii", "replace")} if of_0_3_0.is_file() else {}


def remove_receipt(result: Path) -> None:
    """Forget how a result was made."""
    for suffix in ("json", "sha256"):
        _receipt_path(result, suffix).unlink(missing_ok=True)


def _recipe(settings: Mapping[str, Any], inputs: Iterable[str]) -> dict[str, Any]:
    """A rule's parameters, which hold the checksums of its code and data, and the results that it builds on."""
    results = {"/".join(path.parts[2:]): read_receipt(path).get("sha256") for path in _results_among(inputs)}
    joined = hashlib.sha256(json.dumps(results, sort_keys=True).encode()).hexdigest()
    return json.loads(json.dumps({**settings, "inputs": joined}))


def withdraw_receipts(outputs: Iterable[str]) -> None:
    """As a job starts. If it is killed, the receipts of an earlier one must not speak for its files."""
    for output in _results_among(outputs):
        remove_receipt(output)


def leave_receipts(outputs: Iterable[str], settings: Mapping[str, Any], inputs: Iterable[str]) -> None:
    """Note what a job has just written in a study's folder, and from what."""
    recipe = _recipe(settings, inputs)
    for output in _results_among(outputs):
        receipt = {"sha256": checksum(output), "made_by": recipe}
        write_text(_receipt_path(output), json.dumps(receipt, ensure_ascii=False, indent=1))


def changed_settings(outputs: Iterable[str], settings: Mapping[str, Any], inputs: Iterable[str]) -> set[str]:
    """The parts of a job's recipe that the receipts of its existing outputs do not confirm."""
    recipe = _recipe(settings, inputs)
    earlier = [read_receipt(path).get("made_by", {}) for path in _results_among(outputs) if path.exists()]
    return {name for made_by in earlier for name in recipe if name not in made_by or made_by[name] != recipe[name]}
