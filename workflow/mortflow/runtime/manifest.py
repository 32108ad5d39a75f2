"""The record of a study's files: which are current, which are stale, and which hold a user's work."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from mortflow.core.errors import InputError
from mortflow.core.files import atomic, write_text
from mortflow.runtime.inventory import Plan, result_pattern, study_files
from mortflow.runtime.receipts import checksum, read_receipt, remove_receipt

MANIFEST = "manifest.json"
KEPT = "kept"
MOST_NAMED = 12  # lines of a list in a message


class Record(BaseModel):
    """A file as it was found."""

    bytes: int
    modified: int  # in nanoseconds
    sha256: str
    edited: bool = False  # whether it is a result that mortflow is not known to have written as it stands


class Manifest(BaseModel):
    """What `manifest.json` holds. Results go by their path below the study's folder."""

    versions: dict[str, str]
    settings: dict[str, Any]
    inputs: dict[str, Record]
    files: dict[str, Record]  # the study's results
    unconfirmed: dict[str, Record]  # those of them that may be from earlier settings
    stale: dict[str, Record]  # results that the study no longer has

    @property
    def results(self) -> dict[str, Record]:
        """All results, whether current or not."""
        return self.files | self.unconfirmed | self.stale

    def save(self, folder: Path) -> None:
        """Write it into a study's folder."""
        write_text(folder / MANIFEST, self.model_dump_json(indent=1, exclude_defaults=True))


def read_manifest(folder: Path) -> Manifest | None:
    """A study's manifest, or None if no run has written one yet."""
    path = folder / MANIFEST
    try:
        return Manifest.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        cause = error.strerror
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join([*map(str, first["loc"]), first["msg"]])
    raise InputError(
        f"{path} cannot be read as a study's manifest ({cause}), and was left as it is. Restore it, or move it "
        "away: the next run that makes a file then writes a new one."
    )


def _record(path: Path, earlier: Record | None) -> Record:
    """A file's size, time and checksum, which is not worked out again if the first two are as they were."""
    try:
        status = path.stat()
        if earlier and (earlier.bytes, earlier.modified) == (status.st_size, status.st_mtime_ns):
            sha256 = earlier.sha256
        else:
            sha256 = checksum(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its permissions, or move it away.") from None
    return Record(bytes=status.st_size, modified=status.st_mtime_ns, sha256=sha256)


def _survey(folder: Path, earlier: Manifest | None) -> dict[str, Record]:
    """Every file that stands where a job of any study could write, and whether it is mortflow's own."""
    pattern = result_pattern()
    known = earlier.results if earlier else {}
    found = {}
    # Unlike a plain `rglob`, this also enters a folder such as `tables` that is a link to another disk.
    for path in sorted([*folder.glob("*"), *folder.glob("*/**/*")]):
        name = path.relative_to(folder).as_posix()
        if not pattern.fullmatch(name) or path.is_symlink() or not path.is_file():
            continue
        before = known.get(name)
        record = _record(path, before)
        # The manifest vouches for files that have no receipt, such as those of 0.2.0.
        is_unchanged = before is not None and not before.edited and before.sha256 == record.sha256
        record.edited = not (is_unchanged or read_receipt(path).get("sha256") == record.sha256)
        found[name] = record
    return found


def _listed(names: Iterable[str]) -> list[str]:
    lines = [f"  {name}" for name in dict.fromkeys(names)]
    if len(lines) > MOST_NAMED:
        return [*lines[:MOST_NAMED], f"  and {len(lines) - MOST_NAMED:,} more"]
    return lines


def keep_edited(folder: Path) -> list[str]:
    """Copy every result that is not mortflow's own to where no job writes. Returns what to say of the new copies.

    Snakemake deletes a job's outputs before it starts, whoever wrote them. Which jobs will run is not known until
    the data are read, so all such files are copied. A copy is named by its content, and so is made only once.
    """
    copies = []
    for name, record in _survey(folder, read_manifest(folder)).items():
        copy = (folder / KEPT / name).with_stem(f"{Path(name).stem}-{record.sha256[:12]}")
        if record.edited and not copy.exists():
            with atomic(copy) as scratch:
                shutil.copyfile(folder / name, scratch)
            copies.append(str(copy))
    if not copies:
        return []
    heading = "A run may replace files that you edited, or that mortflow has no record of. It made these copies first:"
    return [heading, *_listed(copies)]


def write_manifest(
    folder: Path, plan: Plan, inputs: Iterable[Path], versions: dict[str, str], started: float | None
) -> Manifest:
    """Write and return the manifest. `started` is when a run began that did not make or check every file."""
    earlier = read_manifest(folder)
    known_inputs = earlier.inputs if earlier else {}
    manifest = Manifest(
        versions=versions,
        settings=plan.study.model_dump(mode="json"),
        inputs={str(path): _record(path, known_inputs.get(str(path))) for path in inputs if path.is_file()},
        files={},
        unconfirmed={},
        stale={},
    )
    confirmed = earlier.files if earlier and _is_same_study(earlier, manifest) else {}
    current = set(study_files(plan))
    for name, record in _survey(folder, earlier).items():
        if name not in current:
            manifest.stale[name] = record
        elif started is None or record.modified / 1e9 >= started or name in confirmed:
            manifest.files[name] = record
        else:
            manifest.unconfirmed[name] = record
    manifest.save(folder)
    return manifest


def _is_same_study(first: Manifest, second: Manifest) -> bool:
    return (first.versions, first.settings, first.inputs) == (second.versions, second.settings, second.inputs)


def leftovers(manifest: Manifest, folder: Path) -> list[str]:
    """What to say at the end of a run about files that should not be published."""
    lines = []
    if manifest.stale:
        lines.append(
            f"{len(manifest.stale):,} stale files in {folder} are from earlier settings. "
            "`mortflow clean` removes those that are as mortflow wrote them:"
        )
        lines += _listed("/".join(name.split("/")[:3]) for name in manifest.stale)
    if count := len(manifest.unconfirmed):
        lines.append(f"{count:,} older files were not part of this run, and may be out of date until `all` is run.")
    return lines


def clean(folder: Path, *, dry_run: bool = False) -> tuple[list[str], list[str]]:
    """Remove the stale files of a study's last run. Returns those, and the ones kept for having been edited."""
    manifest = read_manifest(folder)
    if manifest is None:
        return [], []
    removed, edited = [], []
    for name, record in _survey(folder, manifest).items():
        path = folder / name
        if name not in manifest.stale or path.resolve() != folder.resolve() / name:
            continue
        # The survey trusts a file's size and time. A deletion is worth reading the file again.
        if record.edited or checksum(path) != record.sha256:
            edited.append(name)
        else:
            removed.append(name)
    if removed and not dry_run:
        for name in removed:
            _remove(folder, name)
            del manifest.stale[name]
        manifest.save(folder)
    return removed, edited


def _remove(folder: Path, name: str) -> None:
    """Delete a result, its receipt, and the folders that this leaves empty."""
    (folder / name).unlink()
    remove_receipt(folder / name)
    with suppress(OSError):  # The first folder that is not empty ends this.
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()
