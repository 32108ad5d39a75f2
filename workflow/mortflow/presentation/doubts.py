"""What is to be said against a study's figures, and which of them it concerns."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortflow.data.quality import stored_cautions
from mortflow.outlook.cautions import cautions_in
from mortflow.presentation.results import LIFE, Results

RATIO = "mortality_ratio"
# The settings that a finding names, in a reader's words.
_IN_WORDS = {
    r"with forecast\.reference set to none": "if it followed its own past alone",
    r"with forecast\.catch_up set to \S+": "without catching up with other countries",
    r"^closed with": "the life tables are closed with",
    r"^check the assumptions, since": "the assumptions matter much, since",
}


@dataclass(frozen=True)
class Caution:
    """A `finding` for any reader, `advice` for whoever runs the study, and the positions of the areas that it names."""

    finding: str
    advice: str
    areas: list[int]
    of_model: bool


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}." if text else ""


def _of_model(results: Results) -> list[tuple[str, str]]:
    """The cautions of the estimates and the first run's forecast. Their advice follows their last colon."""
    stand_in, found = results.life_outlook(results.study.first_run).attrs.get("stand_in"), []
    for text in filter(None, [*cautions_in(results.indicator(LIFE)), stand_in]):
        finding, advice = text.rsplit(": ", 1) if ": " in text else (text, "")
        if ", so " in advice:  # What comes before that is how the model took the finding.
            taken, advice = advice.split(", so ", 1)
            finding += f", and {taken}"
        for setting, words in _IN_WORDS.items():
            finding = re.sub(setting, words, finding)
        found.append((finding, advice))
    return found


def cautions(results: Results) -> list[Caution]:
    """Those about the data, and then those about the model."""
    of_data = stored_cautions(results.cube("observed")) | stored_cautions(results.smoothed)
    positions = {name: i for i, name in enumerate(results.smoothed.prefecture.values.tolist())}
    names = "|".join(map(re.escape, sorted(positions, key=len, reverse=True)))
    named = re.compile(rf"(?<![^\s(])({names})(?=[,.:;)]?(?:\s|$))")
    return [
        Caution(_sentence(finding), _sentence(advice), sorted({positions[n] for n in named.findall(finding)}), of_model)
        for of_model, pairs in ((False, of_data.items()), (True, _of_model(results)))
        for finding, advice in pairs
    ]


def contradicted(results: Results, cause: str | None) -> xr.DataArray | None:
    """By area × sex × year: whether the intervals of the estimated and the counted mortality ratio do not touch.

    That ratio has an interval however few the deaths, where other direct figures are withheld.
    """
    if (direct := results.direct(RATIO, cause)) is None:
        return None
    cube = results.indicator(RATIO) if cause is None else results.by_cause(RATIO).sel(cause=cause, drop=True)
    estimate = cube[["underlying_lower", "underlying_upper"]].sel(level=results.level, year=direct.year.values)
    estimate, direct = (part.reset_coords(drop=True) for part in (estimate, direct))
    return (estimate.underlying_lower > direct.upper) | (estimate.underlying_upper < direct.lower)


def has_odd_base(value: xr.DataArray, change: xr.DataArray | float, since: int) -> xr.DataArray:
    """Whether a change would be half as large again, or under half, from either year beside its base year."""
    before, base, after = (value.reindex(year=[since + step]).squeeze("year", drop=True) for step in (-1, 0, 1))
    margin = np.abs(change) / 2
    is_peak = (base - before > margin) & (base - after > margin)
    return is_peak | ((before - base > margin) & (after - base > margin))
