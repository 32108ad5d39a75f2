"""A pass over the paths, from a job's files and parameters."""

from collections.abc import Mapping
from typing import Any

from mortflow.core.cubes import open_cube
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.study_summary import Pass, Wanted


def open_pass(files: Mapping[str, str], purpose: Mapping[str, Any]) -> Pass:
    """From the `outlook`, any `smoothed` data and the auxiliary inputs."""
    return Pass(
        open_cube(files["outlook"], lazy=True),
        Wanted.of(purpose["indicators"], purpose["settings"], AuxiliaryInputs.open(files)),
        open_cube(smoothed, lazy=True) if (smoothed := files.get("smoothed")) else None,
        purpose["with_deaths"],
    )


def regions_of(block: str | None) -> slice:
    """The positions that a block such as 0-319 stands for. No block stands for all."""
    if block is None:
        return slice(None)
    first, last = map(int, block.split("-"))
    return slice(first, last + 1)
