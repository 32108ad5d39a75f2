"""What the report and the workbook say an indicator is. One that is not listed is shown by its name alone."""

from dataclasses import dataclass

import xarray as xr

from mortflow.presentation.results import Run, label

UNITS = {"year": "years", "1": "", "1e-5": "per 100,000", "1e-5 year-1": "per 100,000"}


@dataclass(frozen=True)
class Meaning:
    """`higher_is` is "better" or "worse". A `relative` indicator says nothing of a single population."""

    definition: str = ""
    higher_is: str = ""
    relative: bool = False


MEANINGS = {
    "life_expectancy": Meaning("The mean years of life left, if the year's death rates held for ever.", "better"),
    "standardised_rate": Meaning(
        "The deaths in a year for each 100,000 people, if their ages were those of a standard population.", "worse"
    ),
    "premature_rate": Meaning(
        "The deaths in a year for each 100,000 people under 75, if their ages were those of a standard population.",
        "worse",
    ),
    "mortality_ratio": Meaning(
        "An area's deaths, over those that its people would have at the nation's rates of that sex, year and age. "
        "The nation has 1.",
        "worse",
        relative=True,
    ),
    "lifespan_disparity": Meaning(
        "The mean life expectancy that people have left when they die (e†). The higher it is, the more unequal are "
        "the lengths of their lives.",
        "worse",
    ),
    "risk_30_to_70": Meaning(
        "The chance that a person aged 30 dies of the cause before 70, if nothing else could kill them.", "worse"
    ),
    "years_gained": Meaning(
        "The years by which life expectancy would rise if nobody died of the cause. It assumes that causes are "
        "independent, so that those who are spared one die of the others as everyone else does. The true gain is "
        "smaller, and the gains of several causes do not add up.",
        "worse",
    ),
}
CAUSE_METHOD = (
    "Each cause is a share of the rate of all causes, so the causes add up to it. An area's shares lean on other "
    "years, ages and areas, as far as its own deaths are few. The contributions add up to the gap in life expectancy, "
    "and have no bounds. Ill-defined deaths really had other causes, so areas with many of them look too good in those."
)
GAP_METHOD = (
    "A difference in life expectancy at {age} is split by age with Andreev's symmetric form of Arriaga's method, and "
    "the contributions add up to it. They are of the estimates, and have no bounds. In a small area the pattern over "
    "age is mostly borrowed from other areas."
)
SLOPE_METHOD = (
    "The slope index of inequality is the value at the high end of {covariate} less that at its low end, on a line "
    "through the areas, which are ranked on {covariate} and weighted by population. It shows no cause. Its forecast "
    "mostly reflects how fast the model lets areas converge."
)


def meaning_of(name: str) -> Meaning:
    """What is known of an indicator beyond its cube."""
    return MEANINGS.get(name, Meaning())


def definition(name: str, value: xr.DataArray, first_age: int) -> str:
    """An indicator's definition, with the standard that it was taken on."""
    text = meaning_of(name).definition
    if "standard" not in value.attrs:
        return text
    ages = f", from age {first_age}" if first_age else ""
    return f"{text} Standard: {value.attrs['standard']}{ages}.".strip()


def excess_method(run: Run) -> str:
    """How excess deaths are counted against a run's forecast."""
    trend = "but not for any trend in death rates" if run[0] == "naive" else "and for the trend"
    return (
        f"Observed less expected deaths. The expected deaths are the forecast by {label(run)} from the baseline, on "
        f"the people who were really there, so they allow for ageing {trend}. The bounds carry the uncertainty of that "
        "forecast and a year's chance deaths. Those of a sum over years are narrower than the sum of theirs, and "
        "excess_deaths.csv has both."
    )


def unit_of(value: xr.DataArray) -> str:
    """A variable's unit, as it follows a number."""
    return UNITS.get(value.units, value.units)


def obstacle(name: str, cube: xr.Dataset) -> str | None:
    """Why an indicator is not shown, if so."""
    if meaning_of(name).relative and (cube.kind == "region").sum() == 1:
        return f"The {cube.value.long_name} compares areas with the nation, and the data hold one population."
    return cube.value.attrs.get("obstacle")
