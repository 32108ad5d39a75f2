"""The parts of a large study's report: scripts in a folder beside the page, which loads each when it is needed.

A page that is opened from disk may run the scripts beside it, but may read no other file. A part `areas-NN` has all
arrays of some areas, for the charts of one. A part `years-NN` has all areas in some years, for the map and the table:
its arrays are called `NAME/YEAR`, and are by sex × area.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from mortflow.core.files import PathLike, atomic
from mortflow.presentation import PARTS_OF_A_KIND, part_name
from mortflow.presentation.explorer import PART_STEP, areas_in_a_part, curves_of, edition
from mortflow.presentation.packing import Packed
from mortflow.presentation.results import Results, Run
from mortflow.presentation.series import all_series, area_arrays
from mortflow.presentation.views import view_arrays


def _blocks(results: Results) -> dict[str, slice]:
    size = areas_in_a_part(results)
    return {part_name("areas", i): slice(start, start + size) for i, start in enumerate(range(0, results.areas, size))}


def _of_series(results: Results, runs: list[Run]) -> Iterator[tuple[str, Packed]]:
    blocks, windows = _blocks(results), results.windows
    on_the_map = ("value", "side", "contradicted", "odd_base", f"low/{results.level}", f"high/{results.level}")
    last = windows.last_year
    firsts = {"estimate": windows.first_year, "change-estimate": last, "change-forecast": last + results.horizon}
    for name, figures in (named for series in all_series(results) for named in area_arrays(results, series, runs)):
        yield from ((part, {name: figures.packed(areas)}) for part, areas in blocks.items())
        _, source, what = name.split("/", 2)
        if what in on_the_map and source not in ("direct", "observed"):
            for year, in_year in enumerate(figures.by_year(), firsts.get(source, last + 1)):
                yield part_name("years", year % PARTS_OF_A_KIND), {f"{name}/{year}": in_year.packed()}


def _contents(results: Results) -> Iterator[tuple[str, Packed]]:
    """Some arrays of a part at a time, so that memory holds no whole part."""
    runs, blocks, regions = results.shown_runs, _blocks(results), results.smoothed.sizes["prefecture"]
    yield from _of_series(results, runs)
    for name, figures in view_arrays(results):
        yield from ((part, {name: figures.packed(areas)}) for part, areas in blocks.items())
    for part, block in blocks.items():
        areas = np.arange(results.areas)[block]
        yield part, curves_of(results, runs, areas[areas < regions], areas[areas >= regions] - regions, PART_STEP)


def write_parts(results: Results, paths: Sequence[PathLike]) -> None:
    """Write every part. Those that a study does not need hold no arrays."""
    with ExitStack() as stack:
        scratches = {Path(path).stem: stack.enter_context(atomic(path)) for path in paths}
        files = {part: stack.enter_context(path.open("w", encoding="ascii")) for part, path in scratches.items()}
        for part, arrays in _contents(results):
            files[part].write(f"receive({json.dumps(arrays)});\n")
        # This comes last, so that it also shows a part to be whole.
        closing = f"receive({json.dumps({'edition': edition(results)})});\n"
        for file in files.values():
            file.write(closing)
