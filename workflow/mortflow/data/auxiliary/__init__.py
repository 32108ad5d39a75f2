"""The registry of a study's auxiliary inputs. The workflow reads it while planning, so it imports no reader."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from mortflow.core.standards import STANDARDS


@dataclass(frozen=True)
class AuxiliaryInput:
    """The config key that names an input, and the file under `cubes/` that it is read into."""

    key: str
    file: str
    may_be_map: bool = False
    keywords: tuple[str, ...] = ()  # values of the key that name no file

    def source(self, study: object) -> Any:
        """The path or `data` section that a study gives, or None."""
        given = attrgetter(self.key)(study)
        return None if not given or given in self.keywords else given


AUXILIARY_INPUTS = {
    "groups": AuxiliaryInput("data.groups", "groups.json"),
    "neighbours": AuxiliaryInput("data.neighbours", "neighbours.json", may_be_map=True),
    "covariates": AuxiliaryInput("data.covariates", "covariates.json"),
    "national": AuxiliaryInput("forecast.national", "national.nc"),
    "population": AuxiliaryInput("forecast.population", "population.nc"),
    "reference": AuxiliaryInput("forecast.reference", "reference.json", keywords=("builtin", "none")),
    "standard": AuxiliaryInput("indicators.standard", "standard.json", keywords=tuple(STANDARDS)),
    "outlines": AuxiliaryInput("report.map", "outlines.json", may_be_map=True),
}
# The keys under `data` that name an auxiliary input, and have no say in how the data are read.
AUXILIARY_DATA_KEYS = {name for name, entry in AUXILIARY_INPUTS.items() if entry.key == f"data.{name}"}


@dataclass(frozen=True)
class StatedInput:
    """An auxiliary input as a study, or one of its variants, gives it."""

    name: str
    source: Any
    variant: str | None = None

    @property
    def key(self) -> str:
        """Where it stands in the config."""
        return f"forecast.variants.{self.variant}.{self.name}" if self.variant else AUXILIARY_INPUTS[self.name].key

    @property
    def file(self) -> str:
        """What it is read into, under `cubes/`."""
        file = AUXILIARY_INPUTS[self.name].file
        return f"variants/{self.variant}/{file}" if self.variant else file


def stated_inputs(study: Any, variant: str | None = None) -> dict[str, StatedInput]:
    """Those that a study has, by name. A variant shares the study's, but for any that it gives otherwise."""
    varied, stated = study.variant(variant) if variant else study, {}
    for name, entry in AUXILIARY_INPUTS.items():
        if source := entry.source(varied):
            stated[name] = StatedInput(name, source, None if source == entry.source(study) else variant)
    return stated


def inputs_by_file(study: Any) -> dict[str, StatedInput]:
    """All that are read for a study and its variants."""
    variants = (None, *study.forecast.variants)
    return {stated.file: stated for variant in variants for stated in stated_inputs(study, variant).values()}
