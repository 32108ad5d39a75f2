"""`format: hmd`: the text layout of the Human Mortality Database and its family."""

from collections.abc import Sequence
from pathlib import Path

from mortflow.core.errors import InputError
from mortflow.data.formats.text import decode, read_bytes
from mortflow.data.layouts.records import Column, Records, collect, to_records
from mortflow.data.paths import HMD_NAME, SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

_MEASURES = {"mx": "rate", "deaths": "deaths", "exposures": "exposure"}
_TITLE_WORDS = {"rate": "death rates", "deaths": ", deaths", "exposure": "exposure"}
_SHARED_FOLDERS = {"stats", "mx_1x1", "deaths_1x1", "exposures_1x1", "death_rates", "deaths", "exposures"}
HEADER_SEARCH_ROWS = 10


def title_of(text: str) -> str:
    """A file's first line, which names the region, the content and the version."""
    return " ".join(text.lstrip()[:1000].splitlines()[0].split()) if text.strip() else ""


def parse_hmd(
    text: str, source: str, region: str, measure: str, settings: DataSettings, quality: Quality
) -> list[Records]:
    """The records in one file's text."""
    lines = [line.split() for line in text.splitlines()]
    names = [[cell.lower() for cell in cells] for cells in lines[:HEADER_SEARCH_ROWS]]
    start = next((i for i, cells in enumerate(names) if {"year", "age"} < set(cells)), None)
    sexes = [] if start is None else [sex for sex in ("female", "male") if sex in names[start]]
    if start is None or not sexes:
        raise InputError(
            f"{source} has no header 'Year Age Female Male Total', so it is not in the HMD layout. "
            "It may be a saved login or error page: download it again."
        )
    title = title_of(text).lower()
    for other, words in _TITLE_WORDS.items():
        if other != measure and words in title and _TITLE_WORDS[measure] not in title:
            raise InputError(f"{source}, row 1: the title says it holds {other}, not {measure}. Check its name.")
    if "cohort" in title:
        raise InputError(f"{source}, row 1: these are cohort data. Use the period files.")
    header = names[start]
    rows = [(number, cells) for number, cells in enumerate(lines, start=1) if number > start + 1 and cells]
    for number, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{source}, row {number}: there are {len(cells)} cells under a header of {len(header)}. "
                "The file may be cut off: download it again. A missing value is written '.'."
            )
    if not rows:
        raise InputError(f"{source} has a header but no data. Download it again.")
    roles = {key: header.index(key) for key in ("year", "age")}
    numbers, columns = collect(rows, roles | {f"{measure}_{sex}": header.index(sex) for sex in sexes})
    columns["prefecture"] = Column.constant(region, len(numbers))
    return to_records(source, numbers, columns, settings, quality, prefer_point=True)


def _name_parts(path: Path) -> tuple[str, str]:
    """The region's part of a file's name, if any, and its measure."""
    match = HMD_NAME.fullmatch(path.name)
    if not match:
        raise InputError(
            f"{path}: the name does not say what the file holds. "
            "Keep Mx_1x1.txt, Deaths_1x1.txt or Exposures_1x1.txt at the end of it."
        )
    return match[1] or match[3] or "", _MEASURES[match[2].lower()]


def _file_set(file: SourceFile) -> tuple[str, str]:
    """What the files of one region share: a name, and where it was found."""
    if name := file.region or _name_parts(file.path)[0]:
        return name, "config" if file.region else "file names"
    folder = file.path.absolute().parent
    while folder.name.lower() in _SHARED_FOLDERS:
        folder = folder.parent
    return folder.name, str(folder)


def read_hmd(files: Sequence[SourceFile], settings: DataSettings, quality: Quality) -> list[Records]:
    """The records of every region, each from two or three files, or from rates alone."""
    sets: dict[tuple[str, str], list[Path]] = {}
    for file in files:
        sets.setdefault(_file_set(file), []).append(file.path)
    records: list[Records] = []
    named: dict[str, Path] = {}
    for (name, found_in), paths in sets.items():
        measures = [_name_parts(path)[1] for path in paths]
        if set(measures) in ({"deaths"}, {"exposure"}):
            raise InputError(
                f"{paths[0]} is the only file of its region. "
                "Add a second of Mx_1x1.txt, Deaths_1x1.txt and Exposures_1x1.txt."
            )
        texts = [decode(read_bytes(path), path, settings.encoding, quality) for path in paths]
        titled, comma, _ = title_of(texts[0]).partition(",")
        # A number, or the name of the only folder, says less about the region than the title does.
        uninformative = name.isdigit() or (len(sets) == 1 and found_in != "file names")
        region = titled if comma and uninformative and found_in != "config" else name
        if region in named:
            raise InputError(
                f"{named[region]} and {paths[0]} both belong to a region called '{region}'. "
                "Name each region in data.path, for example {North: data/01, South: data/02}."
            )
        named[region] = paths[0]
        for path, text, measure in zip(paths, texts, measures, strict=True):
            records += parse_hmd(text, str(path), region, measure, settings, quality)
    return records
