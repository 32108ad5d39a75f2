"""Which files a study reads. Only names are looked at here, so the workflow can call this while planning."""

import glob
import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from mortflow.core.errors import InputError
from mortflow.data.japan import PREFECTURES
from mortflow.data.settings import DataSettings, FileEntry

_SUFFIXES = "csv|tsv|tab|txt|xlsx|xlsm|xlsb|xls|ods|parquet|feather|arrow|dta|rds|rda|rdata|nc|px|json|jsonstat|zip"
SUFFIX = re.compile(rf"(\.({_SUFFIXES}))+(\.(gz|bz2|xz))?$", re.IGNORECASE)
_NOT_DATA = re.compile(r"[.~]|read_?me|licen[cs]e|.*(meta_?data|_flags|_notes|codebook)", re.IGNORECASE)
HMD_NAME = re.compile(
    r"(?!\.)(?P<before>.*?)[._ -]?(?P<kind>Mx|Deaths|Exposures|[fm]ltper|(?-i:Population)(?=5?\.txt))"
    r"(?:_(?P<ages>[15])x1|_(?P<lexis>lexis)|(?<=n)(?P<abridged>5)?)"
    r"(?:[._ -](?P<after>.+?))??\.(?:txt|csv)(?:\.gz)?",
    re.IGNORECASE,
)
_COHORT = re.compile(r"(^|[._ -])c(Mx|Deaths|Exposures)_")
JMD_FILES = ("Mx_1x1.txt", "Exposures_1x1.txt")


@dataclass(frozen=True)
class SourceFile:
    """A file, the entry of `data.path` that led to it, and its region if the config names one."""

    path: Path
    root: Path
    region: str | None = None
    unpacked: Path | None = None
    entry: int | None = None  # the position of that entry

    @property
    def content(self) -> Path:
        """Where its bytes are. For the member of an archive, `path` is only a name."""
        return self.unpacked or self.path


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


def _hmd_files(paths: list[Path]) -> list[Path]:
    """The period files by calendar year: single ages before groups, and counts and rates before life tables."""
    found = {p: match for p in paths if (match := HMD_NAME.fullmatch(p.name)) and not _COHORT.search(p.name)}
    region = {path: hmd_region(path) for path in found}
    has_squares = {region[p] for p, match in found.items() if match["ages"]}
    found = {p: match for p, match in found.items() if not (match["lexis"] and region[p] in has_squares)}
    # Counts of 1 January serve only where the download has nothing better to go with its deaths.
    has_better = {region[p] for p, match in found.items() if match["kind"].lower() in ("mx", "exposures")}
    has_deaths = {region[p] for p, match in found.items() if match["kind"].lower() == "deaths"}
    found = {p: m for p, m in found.items() if m["kind"] != "Population" or region[p] in has_deaths - has_better}
    rank = {p: (m["ages"] or m["abridged"] or "1", "ltper" in m["kind"].lower()) for p, m in found.items()}
    best: dict[tuple[str, str], tuple[str, bool]] = {}
    for path in found:
        best[region[path]] = min(rank[path], best.get(region[path], rank[path]))
    return [path for path in found if rank[path] == best[region[path]]]


def hmd_region(path: Path) -> tuple[str, str]:
    """What the HMD files of one region share: a name, and the folder that it comes from if it is no file's."""
    match = HMD_NAME.fullmatch(path.name)
    if match and (name := match["before"] or match["after"]):
        return name, ""
    folder = path.absolute().parent
    while re.fullmatch(r"stats|\w+_[15]x1|death_rates|deaths|exposures|lt_(fe)?male", folder.name.lower()):
        folder = folder.parent
    return SUFFIX.sub("", folder.name), str(folder)


def choose_files(container: Path, paths: list[Path], data_format: str) -> list[Path]:
    """The data among the files of a folder or archive, at any depth."""
    paths = sorted(p for p in paths if not any(part.startswith((".", "__")) for part in p.relative_to(container).parts))
    tables = [path for path in paths if SUFFIX.search(path.name) and not _NOT_DATA.match(path.name)]
    # Beside other tables, a JSON file is more often a map or a description than data.
    tables = [path for path in tables if path.suffix.lower() != ".json"] or tables
    top = [path for path in tables if path.parent == container]
    hmd = _hmd_files(paths)
    if data_format == "hmd":
        found = hmd or [path for path in tables if path.suffix.lower() == ".zip"]
        wanted = "Mx_1x1.txt, Deaths_1x1.txt, Exposures_1x1.txt or life tables such as fltper_1x1.txt"
    else:
        found = hmd if hmd and (not top or set(top) & set(hmd)) else (top if container.is_dir() else []) or tables
        wanted = f"a file that ends in one of {_SUFFIXES.replace('|', ', ')}"
    if not found:
        raise InputError(f"{container} does not hold {wanted}. Check data.path.")
    return found


def _files_in(folder: Path, data_format: str) -> list[Path]:
    files = map(Path, glob.glob(f"{glob.escape(str(folder))}/**/*", recursive=True))  # noqa: PTH207
    return choose_files(folder, [path for path in files if path.is_file()], data_format)


def _matches(entry: str, key: str) -> list[Path]:
    given = Path(os.path.expanduser(entry))  # noqa: PTH111  Path's own fails where ~name is no user.
    matches = [given] if given.exists() else sorted(map(Path, glob.glob(str(given), recursive=True)))  # noqa: PTH207
    if not matches:
        raise InputError(
            f"{key} '{entry}' does not exist. A relative path starts from the working directory, {Path.cwd()}."
        )
    return matches


def _once_each(files: list[SourceFile], settings: DataSettings) -> list[SourceFile]:
    """Without repeats, and without the owner files that Excel keeps beside an open workbook.

    A file may have several entries with settings of their own, as for two sheets. They replace any plain entry.
    """
    with_settings = {i for i, (_, entry) in enumerate(settings.entries) if isinstance(entry, FileEntry)}
    configured = {file.path for file in files if file.entry in with_settings}
    kept: dict[object, SourceFile] = {}
    for file in files:
        if file.entry in with_settings:
            kept[file.path, file.entry] = file
        elif file.path not in configured:
            kept[file.path, file.region] = file
    return [file for file in kept.values() if not file.path.name.startswith("~$")] or list(kept.values())


def source_files(settings: DataSettings | str, key: str = "data.path") -> list[SourceFile]:
    """Every file that a path or a `data` section stands for, with folders and patterns expanded."""
    settings = DataSettings(path=settings) if isinstance(settings, str) else settings
    if settings.format == "jmd":
        return jmd_files(settings)
    files: list[SourceFile] = []
    for position, (region, entry) in enumerate(settings.entries):
        if isinstance(entry, FileEntry):
            region, entry = entry.region or region, entry.file
        for root in _matches(entry, key):
            paths = _files_in(root, settings.format) if root.is_dir() else [root]
            files += [SourceFile(path, root, region, entry=position) for path in paths]
    return _once_each(files, settings)
