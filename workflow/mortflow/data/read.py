"""Reading any source into the observed cube."""

import tempfile
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.errors import DataWarning, InputError, listing
from mortflow.core.files import common_folder
from mortflow.core.part_of_deaths import PART_OF_DEATHS, statement
from mortflow.data.advice import flow, path_lines
from mortflow.data.checks.causes import check_causes
from mortflow.data.checks.plausibility import check_plausibility
from mortflow.data.detect.study import detect
from mortflow.data.formats import read_grids
from mortflow.data.formats.archives import unpack
from mortflow.data.formats.hmd import name_files
from mortflow.data.layouts.apply import apply
from mortflow.data.layouts.description import Account
from mortflow.data.pandas_tables import Frame, frame_grid
from mortflow.data.panel.assemble import assemble
from mortflow.data.panel.cause_cells import CauseRows
from mortflow.data.panel.causes import split_causes
from mortflow.data.panel.measures import complete
from mortflow.data.paths import SourceFile, jmd_folder, source_files
from mortflow.data.quality import Quality, cautions_of, quality_table
from mortflow.data.settings import DataSettings, config_lines
from mortflow.data.simulate import simulate
from mortflow.data.sources import Sources, sort_sources

MOST_FILES_SHOWN = 8


@dataclass(frozen=True)
class Measures:
    """A cube of what some files hold, with their name in messages and their description in words."""

    cube: xr.Dataset
    place: str
    accounts: Sequence[Account] = ()
    groups: str = ""  # any higher levels that they hold, as CSV
    causes: CauseRows | None = None


def _name_source(
    files: Sequence[SourceFile], frames: Sequence[Frame], settings: DataSettings
) -> tuple[str, dict[str, str]]:
    """A name for the source in messages, and the attributes that tell of it in every output."""
    if settings.format == "jmd":
        from mortflow.data.formats.jmd import citation

        attrs = {"source": f"Japanese Mortality Database ({settings.base_url})", "citation": citation(settings)}
        return str(jmd_folder(settings)), attrs
    if frames:
        source = "a pandas table" if len(frames) == 1 else f"{len(frames)} pandas tables"
        if files:
            source += f" and {listing(file.path.name for file in files)}"
        return listing([*(frame.name for frame in frames), *(file.path for file in files)]), {"source": source}
    place = str(files[0].path) if len(files) == 1 else common_folder([f.path.absolute() for f in files])
    place = place or listing(file.path for file in files)
    source = Path(place).name + (f" ({len(files)} files)" if len(files) > 1 else "")
    if len({file.path.name for file in files}) == 2 == len(files) and settings.format == "table":
        place = " and ".join(str(file.path) for file in files)
    return place, {"source": source}


def read_measures(
    settings: DataSettings,
    quality: Quality,
    sole_measure: str = "rate",
    frames: Sequence[Frame] = (),
    in_steps: bool = False,
) -> Measures:
    """Whatever measures the files and any pandas tables hold, as they stand.

    Numbers that nothing names, and that no other measure stands beside, are the `sole_measure`.
    """
    files = source_files(settings)
    place, attrs = _name_source(files, frames, settings)
    with tempfile.TemporaryDirectory(prefix="mortflow-", ignore_cleanup_errors=True) as folder:
        parts = []
        for i, file in enumerate(files):
            parts += unpack(
                file, Path(folder, str(i)), settings.format, settings.of_entry(file.entry).encoding, quality
            )
        grids = name_files(
            [grid for part in parts for grid in read_grids(part, settings.of_entry(part.entry), quality)],
            settings.format,
        )
        grids += [frame_grid(frame) for frame in frames]
        description, about = detect(grids, settings, quality, sole_measure), grids[0].attrs
        records = apply(description)
    description = replace(description, series=[])  # Its cells take more memory than the cube.
    del grids
    if "source" in about:
        attrs["source"] += f": {about['source']}"
    more = {"citation": about.get("citation"), "region_word": description.region_word}
    attrs |= {key: value for key, value in more.items() if value}
    if description.only_causes:
        attrs[PART_OF_DEATHS] = statement(description.only_causes)
        advice = "Read all causes and name their dimension in data.causes, for figures by cause that add up"
        quality.caution(attrs[PART_OF_DEATHS], advice)
    quality.balance.unread = description.unread
    causes = None
    if settings.has_causes:
        records, causes = split_causes(records, place, settings, quality)
    cube, groups = assemble(records, description.parts_of, place, settings, quality, in_steps)
    offer = "not regions; `mortflow check` prints them as a table for data.groups"
    quality.add("higher levels beside the regions", bool(groups and not settings.groups), offer)
    return Measures(cube.assign_attrs(attrs), place, description.accounts, groups, causes)


def _observed(settings: DataSettings, frames: Sequence[Frame], quality: Quality) -> Measures:
    if settings.format == "simulated":
        size = {"prefectures": settings.prefectures, "years": settings.simulated_years, "seed": settings.seed}
        made = simulate(**size, causes=settings.has_causes)  # type: ignore[arg-type]
        found = Measures(made[["rate", "deaths", "exposure"]], "the simulation")
        cube = complete(found.cube, found.place, settings, quality).assign(true_rate=made.true_rate)
        if settings.has_causes:
            cube["cause_deaths"] = made.cause_deaths.where(cube.deaths.notnull())
    else:
        found = read_measures(settings, quality, frames=frames)
        cube = complete(found.cube, found.place, settings, quality)
        check_plausibility(cube, found.place, quality, of_all_causes=PART_OF_DEATHS not in found.cube.attrs)
        if found.causes:
            cube["cause_deaths"] = found.causes.dividing(cube.assign_attrs(found.cube.attrs), found.place, quality)
            check_causes(cube, quality)
    return replace(found, cube=cube.assign_attrs(found.cube.attrs | quality.as_attributes()))


def observe(settings: DataSettings, frames: Sequence[Frame] = (), quality: Quality | None = None) -> xr.Dataset:
    """The observed cube, with its notes and cautions as attributes."""
    return _observed(settings, frames, quality or Quality()).cube


def read_data(path: Sources | None = None, **options: Any) -> xr.Dataset:
    """Read and check mortality data, from files or from pandas tables.

    Parameters
    ----------
    path
        A file, folder or pattern, as `data.path` in a config, or a pandas DataFrame or Series, long or wide.
        Several may be given as a list, or as a mapping from each region's name.
    **options
        The other keys of the config's `data` section. `format` defaults to "table".

    Returns
    -------
    Dataset
        `rate`, and `deaths` and `exposure` where known, over prefecture × sex × year × age. With `causes` there
        are also `cause_deaths`, which add up to the deaths.
        The attribute `data_quality` lists, as JSON, what needed a treatment. Anything that may make
        the results wrong is a `DataWarning` too.

    Raises
    ------
    InputError
        If the data cannot be used. The message names the place, the cause and the fix.

    Examples
    --------
    >>> simulated = mortflow.simulate(prefectures=2, years=(2015, 2020))
    >>> table = simulated[["deaths", "exposure"]].to_dataframe().reset_index()
    >>> table.columns.tolist()
    ['prefecture', 'sex', 'year', 'age', 'deaths', 'exposure']
    >>> observed = mortflow.read_data(table, years=(2016, 2020))
    >>> dict(observed.rate.sizes)
    {'prefecture': 2, 'sex': 2, 'year': 5, 'age': 101}
    """
    if misplaced := [key for key in ("neighbours", "covariates") if options.get(key) is not None]:
        raise InputError(
            f"{' and '.join(misplaced)} have no part in reading the data. Pass them to estimate or forecast."
        )
    settings, frames = sort_sources(path, options)
    cube = observe(settings, frames)
    for caution in cautions_of(cube):
        warnings.warn(caution, DataWarning, stacklevel=2)
    return cube


def _hanging(heading: str, text: str) -> str:
    return textwrap.fill(text, 110, initial_indent=f"  {heading:10}", subsequent_indent=" " * 12)


def describe(cube: xr.Dataset) -> str:
    """What was read, for the user to check."""
    names = [str(name) for name in cube.prefecture.values]
    shown = ", ".join(names if len(names) <= 60 else [*names[:10], "…", names[-1]])
    notes = quality_table(cube, cautions=False)
    lines = [
        f"Read {cube.attrs['source']}",
        _hanging("regions", f"{len(names)} ({shown})"),
        f"  sexes     {', '.join(cube.sex.values)}",
        f"  years     {cube.year.values[0]}–{cube.year.values[-1]}",
        f"  ages      {Ages.of(cube).span}",
        f"  measures  {', '.join(map(str, cube.data_vars))}",
    ]
    if "cause" in cube.coords:
        lines.append(_hanging("causes", f"{cube.sizes['cause']} ({', '.join(cube.cause.values)})"))
    if "deaths" in cube:
        lines.append(
            f"  totals    {float(cube.deaths.sum()):,.0f} deaths in {float(cube.exposure.sum()):,.0f} person-years"
        )
    lines += [f"  note      {n:,} × {what}: {how}" for what, n, how in notes.itertuples(index=False)]
    lines += [f"  caution   {text}" for text in cautions_of(cube)]
    if "citation" in cube.attrs:
        lines.append(f"Cite the data as: {cube.attrs['citation']}")
    return "\n".join(lines) + "\n"


def check(settings: DataSettings) -> str:
    """The description of each file, what was read, the balance, and the `data` section that would say the same."""
    quality = Quality()
    found, lines = _observed(settings, (), quality), []
    for account in found.accounts[:MOST_FILES_SHOWN]:
        lines += [account.name, *(f"  {line}" for line in account.lines), ""]
    if (more := len(found.accounts) - MOST_FILES_SHOWN) > 0:
        lines += [f"and {more:,} more files", ""]
    lines.append(describe(found.cube))
    if balance := [_hanging(heading, text) for heading, text in quality.balance.lines()]:
        lines += ["Balance", *balance, ""]
    if found.groups and not settings.groups:
        lines += ["For the totals of the higher levels, save this table and name it in data.groups:", "", found.groups]
    stated = settings.model_dump(mode="json", exclude_defaults=True, exclude={"path"} if more <= 0 else None)
    section = [f"{key}: {flow(value)}" for key, value in stated.items()]
    if more <= 0 and (entries := [account.entry for account in found.accounts if account.entry]):
        section.insert(0, path_lines(entries))
    return "\n".join([*lines, "This section of a config says the same:" + config_lines("\n    ".join(section))])
