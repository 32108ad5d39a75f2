"""The errors of the fit, which the estimates have and the forecast carries on.

Each has some factors: the leading error that the sexes share, one sex's own, and those of the rest. Their normal values
lie at places in a stream: the modes that all years share come first, and what a year has alone lies at its number.
"""

from collections.abc import Sequence

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.posterior_error import MODES
from mortflow.simulation.sampling import Sampling, Stream, name_key


def loadings_of(leading: Array, rest: Array, between: Array, weight: Array, bumps: Array) -> Array:
    """… × age × factor. The rest is made to leave life expectancy, in which each age has that `weight`, as it is."""
    smooth = rest[..., None] * bumps
    share = leading / (weight * leading).sum(axis=-1, keepdims=True).clip(min=1e-12)
    smooth = smooth - share[..., None] * (weight[..., None, :] @ smooth)
    between = np.clip(between, 0, 1)
    split = np.sqrt(np.stack([between, 1 - between], axis=-1))
    return np.concatenate([leading[..., None] * split[..., None, :], smooth], axis=-1).astype(np.float32)


class FitNormals:
    """One sex's normal values, by place × factor × path."""

    def __init__(self, sampling: Sampling, sex: str, bumps: int, shared: Array | None = None) -> None:
        """`shared` holds each region's weights on some probes, where the regions' errors hang together."""
        self.sampling, self.sex, self.bumps, self.shared = sampling, sex, bumps, shared
        if shared is not None:
            self._probes = sampling.blocks(range(MODES), shared.shape[1], Stream.PROBES)

    def _at(self, places: Sequence[int], *key: int) -> Array:
        of_both = self.sampling.blocks(places, 1, *key)
        return np.concatenate([of_both, self.sampling.blocks(places, 1 + self.bumps, *key, name_key(self.sex))], axis=1)

    def of_nation(self, modes: int, years: Sequence[int] = ()) -> Array:
        """Those of the first so many modes, and then of some years."""
        return self._at([*range(modes), *(MODES + year for year in years)], Stream.FITTED_NATION)

    def of_region(self, region: int, name: str, modes: int, years: Sequence[int] = ()) -> Array:
        """The same for a region."""
        normals = self._at([*range(modes), *(MODES + year for year in years)], Stream.FITTED_REGION, name_key(name))
        if self.shared is not None:
            normals[:modes, 0] = self.shared[region] @ self._probes[:modes]
        return normals
