"""The registry of a study's further inputs. The workflow reads it while planning, so it imports no reader."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from mortflow.core.standards import STANDARDS


@dataclass(frozen=True)
class FurtherInput:
    """The config key that names an input, and the file under `cubes/` that it is read into."""

    key: str
    file: str
    may_be_map: bool = False
    keywords: tuple[str, ...] = ()  # values of the key that name no file

    def source(self, study: object) -> Any:
        """The path or `data` section that a study gives, or None."""
        given = attrgetter(self.key)(study)
        return None if not given or given in self.keywords else given


FURTHER_INPUTS = {
    "groups": FurtherInput("data.groups", "groups.json"),
    "neighbours": FurtherInput("data.neighbours", "neighbours.json", may_be_map=True),
    "covariates": FurtherInput("data.covariates", "covariates.json"),
    "national": FurtherInput("forecast.national", "national.nc"),
    "population": FurtherInput("forecast.population", "population.nc"),
    "reference": FurtherInput("forecast.reference", "reference.json", keywords=("builtin", "none")),
    "standard": FurtherInput("indicators.standard", "standard.json", keywords=tuple(STANDARDS)),
    "outlines": FurtherInput("report.map", "outlines.json", may_be_map=True),
}
# The keys under `data` that name a further input, and have no say in how the data are read.
FURTHER_DATA_KEYS = {own.key.removeprefix("data.") for own in FURTHER_INPUTS.values() if own.key.startswith("data.")}
