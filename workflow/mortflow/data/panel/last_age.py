"""Whether a last age that is not marked as open holds all older ages too."""

import numpy as np

from mortflow.core.ages import NEARLY_EXTINCT, Ages
from mortflow.core.arrays import Array
from mortflow.data.layouts.meanings import AgeLabel
from mortflow.data.quality import Quality

# How far above the course of the ages before it an open group lies, at least.
SINGLE_STEP, GROUP_STEP, RATE_STEP = 1.7, 1.15, 1.2
# A group that would end here holds most of those who are older, so its size cannot tell.
UNTELLABLE_END = 90
FEWEST = 30
LITTLE_BEYOND = 90


def stands_out(values: Array, width: int, measure: str) -> bool:
    """Whether the last of some (…, age) values is too large for one age or group of this width."""
    last = values[..., -3:].reshape(-1, min(values.shape[-1], 3))
    sums = last[~np.isnan(last).any(axis=1)].sum(axis=0)
    if len(sums) < 3 or not sums[:2].all():
        return False
    if measure in ("rate", "probability"):
        return bool(sums[2] > RATE_STEP * sums[1] * max(sums[1] / sums[0], 1.08))
    course = sums[1] * min(sums[1] / sums[0], 1 if measure == "exposure" else np.inf)
    return bool(sums[2] >= FEWEST and sums[2] > (SINGLE_STEP if width == 1 else GROUP_STEP) * course)


def settle_last_age(firsts: list[int], last: AgeLabel, values: dict[str, Array], quality: Quality) -> Ages:
    """The ages of the data, whose last is `last`, with a note of anything that had to be judged."""
    oldest, width = firsts[-1], firsts[-1] - firsts[-2]
    measure = next(name for name in ("exposure", "deaths", "rate", "probability") if name in values)
    is_large, finding = stands_out(values[measure], width, measure), f"last ages not marked as open ({last})"
    if oldest >= NEARLY_EXTINCT:
        return Ages(tuple(firsts))
    cannot_tell = width > 1 and (oldest + width >= UNTELLABLE_END or measure in ("rate", "probability"))
    if last.end is None and (is_large or cannot_tell):
        quality.add(finding, 1, f"read as the open group {oldest}+, as {'its size shows' if is_large else 'is usual'}")
        return Ages(tuple(firsts))
    ages = Ages(tuple(firsts), last.end or oldest + width)
    assert ages.end is not None
    if is_large and not cannot_tell:
        quality.caution(
            f"The last age group, {last}, is so large that it seems to hold all older ages",
            f"If it does, set data.age_codes: {{{last}: {oldest}+}}",
        )
    elif ages.end > LITTLE_BEYOND:
        quality.add(finding, 1, "read as closed; life tables continue along a logistic curve")
    else:
        quality.caution(
            f"The data stop at age {ages.end - 1}, and their last age is not an open group. Life tables continue "
            "along a logistic curve, which can put life expectancy off by some months",
            f"Add the older ages if you have them. If {last} does hold them all, write it as {oldest}+",
        )
    return ages
