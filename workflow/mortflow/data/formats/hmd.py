"""The files of the Human Mortality Database and its family, whose names and titles say what they hold."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mortflow.core.errors import InputError
from mortflow.data.formats.grid import Grid
from mortflow.data.paths import HMD_NAME, hmd_region

_HOLDS = {
    "mx": {"measure": "rate"},
    "deaths": {"measure": "deaths"},
    "exposures": {"measure": "exposure", "population": "mid-year"},
} | {
    "population": {"measure": "exposure", "population": "start-of-year"},
    "fltper": {"sex": "female"},
    "mltper": {"sex": "male"},
}
_TITLE_WORDS = {"rate": "death rates", "deaths": ", deaths", "exposure": "exposure"}


def title_of(grid: Grid) -> str:
    """A file's first line, which names the region, the content and the version."""
    return next((" ".join(row) for row in grid.head if row), "")


def _holds(grid: Grid) -> dict[str, str]:
    path, title = grid.file.path, title_of(grid).lower()
    if not any({"year", "age"} < {cell.strip().lower() for cell in row} for row in grid.head[:10]):
        raise InputError(
            f"{path} has no header 'Year Age Female Male Total', so it is not in the HMD layout. "
            "It may be a saved login or error page: download it again."
        )
    match = HMD_NAME.fullmatch(path.name)
    holds = _HOLDS[match["kind"].lower()] if match else {}
    titled = [measure for measure, words in _TITLE_WORDS.items() if words in title]
    if titled and "measure" in holds and holds["measure"] not in titled:
        raise InputError(f"{path}, row 1: the title says it holds {titled[0]}, not {holds['measure']}. Check its name.")
    return holds


def _titled_region(grid: Grid) -> str:
    """Such as Tokyo, from the JMD's '13.Tokyo.to, Death Rates'."""
    name, comma, _ = title_of(grid).partition(",")
    return re.sub(r"^\d+\.\s*(.+?)(\.(ken|to|fu|do))?$", r"\1", name) if comma else ""


def name_files(grids: Sequence[Grid], data_format: str) -> list[Grid]:
    """The grids, those of the HMD with their `region`, and their `measure` or `sex`, as attributes."""
    named_so = [HMD_NAME.fullmatch(grid.file.path.name) for grid in grids]
    for grid in grids:
        if re.search(r"\(cohort \d+x\d+", title_of(grid).lower()):
            raise InputError(f"{grid.name}, row 1: these are cohort data. Use the period files.")
    # As plain tables, files of rates alone go by their whole names.
    if data_format not in ("hmd", "jmd") and not (all(named_so) and any(m["kind"] != "Mx" for m in named_so if m)):
        return list(grids)
    sets: dict[tuple[str, str], list[Grid]] = {}
    for grid in grids:
        owner = (grid.file.region, "config") if grid.file.region else hmd_region(grid.file.path)
        sets.setdefault(owner, []).append(grid)
    result: list[Grid] = []
    named: dict[str, Path] = {}
    for (name, found_in), members in sets.items():
        # A number, or the name of the only folder, says less about the region than the title does.
        uninformative = found_in != "config" and (name.isdigit() or (len(sets) == 1 and found_in))
        region, path = (_titled_region(members[0]) if uninformative else "") or name, members[0].file.path
        if named.setdefault(region, path) != path:
            raise InputError(
                f"{named[region]} and {path} both belong to a region called '{region}'. "
                "Name each region in data.path, for example {North: data/01, South: data/02}."
            )
        result += [replace(g, attrs={"region": region} | _holds(g), prefers_point=True) for g in members]
    return result
