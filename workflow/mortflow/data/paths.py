"""Which files a study reads. Only names are looked at here, so the workflow can call this while planning."""

import glob
import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from mortflow.core.errors import InputError
from mortflow.data.japan import PREFECTURES
from mortflow.data.settings import DataSettings

TABLE_NAME = re.compile(r"(?![.~]).*\.(csv|tsv|txt|xlsx)(\.gz)?", re.IGNORECASE)
HMD_NAME = re.compile(r"(?!\.)(.*?)[._ -]?(Mx|Deaths|Exposures)_1x1(?:[._ -](.+?))??\.txt(?:\.gz)?", re.IGNORECASE)
JMD_FILES = ("Mx_1x1.txt", "Exposures_1x1.txt")


@dataclass(frozen=True)
class SourceFile:
    """A file, the entry of `data.path` that led to it, and its region if the config names one."""

    path: Path
    root: Path
    region: str | None = None


def jmd_folder(settings: DataSettings) -> Path:
    """Where downloads are kept. Each base URL has its own folder, so that versions never mix."""
    url = settings.base_url.rstrip("/")
    label = re.sub(r"\W+", "_", url.rsplit("/", 1)[-1])
    parent = Path(str(settings.path or "resources/jmd")).expanduser()
    return parent / f"{label}-{hashlib.sha256(url.encode()).hexdigest()[:8]}"


def jmd_files(settings: DataSettings) -> list[SourceFile]:
    """The prefectures' files, whether downloaded yet or not."""
    folder = jmd_folder(settings)
    return [
        SourceFile(folder / f"{number:02}" / "STATS" / name, folder, region)
        for number, region in enumerate(PREFECTURES, start=1)
        for name in JMD_FILES
    ]


def _files_in(folder: Path, data_format: str) -> list[Path]:
    if data_format == "hmd":
        files = sorted(glob.glob(f"{glob.escape(str(folder))}/**/*", recursive=True))  # noqa: PTH207
        found = [path for path in map(Path, files) if HMD_NAME.fullmatch(path.name)]
        wanted = "Mx_1x1.txt, Deaths_1x1.txt or Exposures_1x1.txt. Five-year files (5x1, 1x5) cannot be used"
    elif data_format == "table":
        found = [path for path in sorted(folder.iterdir()) if TABLE_NAME.fullmatch(path.name)]
        found = [path for path in found if not path.name.lower().startswith("readme")]
        wanted = "a .csv, .tsv, .txt or .xlsx file"
    else:
        raise InputError(f"{folder} is a folder. Point data.path at the NetCDF file itself.")
    if not found:
        raise InputError(f"the folder {folder} does not hold {wanted}. Check data.path.")
    return found


def source_files(settings: DataSettings) -> list[SourceFile]:
    """Every input file, with folders and patterns expanded."""
    if settings.format == "jmd":
        return jmd_files(settings)
    entries: list[tuple[str | None, str]]
    if isinstance(settings.path, dict):
        entries = list(settings.path.items())
    else:
        entries = [(None, p) for p in ([settings.path] if isinstance(settings.path, str) else settings.path or [])]
    files: dict[tuple[Path, str | None], SourceFile] = {}
    for region, entry in entries:
        given = Path(entry).expanduser()
        matches = [given] if given.exists() else sorted(map(Path, glob.glob(str(given), recursive=True)))  # noqa: PTH207
        if not matches:
            raise InputError(
                f"data.path '{entry}' does not exist. A relative path starts from the working directory, {Path.cwd()}."
            )
        for root in matches:
            for path in _files_in(root, settings.format) if root.is_dir() else [root]:
                files[path, region] = SourceFile(path, root, region)
    return list(files.values())
