"""The record of a study's files, and those that earlier settings left behind."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from mortflow.core.files import write_text
from mortflow.runtime.inventory import Plan, result_pattern, study_files

MANIFEST = "manifest.json"
# What shows that mortflow wrote a file of which there is no record, as after 0.1.0 or a run that was killed.
_SIGNS = {".nc": b"mortflow_version", ".csv": b",source", ".png": b"Source: ", ".pdf": b"(Source: "}


def read_manifest(folder: Path) -> dict[str, Any]:
    """A study's manifest, or nothing."""
    with suppress(OSError, ValueError):
        return json.loads((folder / MANIFEST).read_bytes())
    return {}


def _record(path: Path, earlier: dict[str, Any] | None = None) -> dict[str, Any]:
    """A file's size, time and checksum, which is not worked out again if the first two are as they were."""
    now: dict[str, Any] = {"bytes": path.stat().st_size, "modified": path.stat().st_mtime_ns}
    if earlier and now.items() <= earlier.items():
        return earlier
    with path.open("rb") as file:
        return now | {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def _bears_sign(path: Path) -> bool:
    if path.suffix not in _SIGNS:
        return False
    with path.open("rb") as file:
        start = file.read(2**20)
        file.seek(max(path.stat().st_size - 2**16, 0))
        return _SIGNS[path.suffix] in (start.partition(b"\n")[0] if path.suffix == ".csv" else start + file.read())


def write_manifest(
    folder: Path, plan: Plan, inputs: Iterable[Path], versions: dict[str, str], started: float | None
) -> dict[str, Any]:
    """Write and return the manifest. `started` is when a run began that did not make or check every file."""
    earlier, current, pattern = read_manifest(folder), set(study_files(plan)), result_pattern()
    known = earlier.get("stale", {}) | earlier.get("unconfirmed", {}) | earlier.get("files", {})
    manifest: dict[str, Any] = {
        "versions": versions,
        "settings": plan.study.model_dump(mode="json"),
        "inputs": {str(p): _record(p, earlier.get("inputs", {}).get(str(p))) for p in inputs if p.is_file()},
    }
    is_same_study = manifest.items() <= earlier.items()
    manifest |= {"files": {}, "unconfirmed": {}, "stale": {}}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if not pattern.fullmatch(name) or path.is_symlink() or not path.is_file():
            continue
        record = _record(path, known.get(name))
        if name in current:
            is_new = started is None or path.stat().st_mtime >= started
            confirmed = is_new or (is_same_study and name in earlier["files"])
            manifest["files" if confirmed else "unconfirmed"][name] = record
        elif name in known:
            manifest["stale"][name] = known[name]  # as mortflow wrote it, so that a later edit shows
        elif _bears_sign(path):
            manifest["stale"][name] = record
    write_text(folder / MANIFEST, json.dumps(manifest, ensure_ascii=False, indent=1))
    return manifest


def leftovers(manifest: dict[str, Any], folder: Path) -> list[str]:
    """What to say at the end of a run about files that should not be published."""
    lines = []
    if stale := list(manifest["stale"]):
        places = dict.fromkeys("/".join(name.split("/")[:3]) for name in stale)
        lines += [f"{len(stale):,} stale files in {folder} are from earlier settings. `mortflow clean` removes them:"]
        lines += [f"  {place}" for place in list(places)[:12]] + [f"  and more: see {MANIFEST}"] * (len(places) > 12)
    if count := len(manifest["unconfirmed"]):
        lines.append(f"{count:,} older files were not part of this run, and may be out of date until `all` is run.")
    return lines


def clean(folder: Path, *, dry_run: bool = False) -> tuple[list[str], list[str]]:
    """Remove the stale files of a study's last run. Returns those, and the ones kept for having been edited."""
    manifest, pattern, removed, edited = read_manifest(folder), result_pattern(), list[str](), list[str]()
    for name, record in manifest.get("stale", {}).items():
        path = folder / name
        if pattern.fullmatch(name) and path.is_file() and path.resolve() == folder.resolve() / name:
            (removed if _record(path)["sha256"] == record["sha256"] else edited).append(name)
    for name in [] if dry_run else removed:
        (folder / name).unlink()
        del manifest["stale"][name]
        with suppress(OSError):  # The first folder that is not empty ends this.
            for parent in list(Path(name).parents)[:-1]:
                (folder / parent).rmdir()
    if removed and not dry_run:
        write_text(folder / MANIFEST, json.dumps(manifest, ensure_ascii=False, indent=1))
    return removed, edited
