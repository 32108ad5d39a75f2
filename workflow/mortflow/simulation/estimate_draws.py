"""Drawing the errors around the estimates of the observed years."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.schedule import leverage
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.simulation.forecast_draws import Sampling, name_key
from mortflow.simulation.process import bumps

_NATION, _REGION, _SHARED = range(10, 13)


class EstimateDraws:
    """The errors of one sex in some years. They are right for one year at a time, and not for a change."""

    def __init__(self, outlook: xr.Dataset, sex: str, sampling: Sampling) -> None:
        of_sex, self.sex, self.sampling, self.ages = outlook.sel(sex=sex), sex, sampling, Ages.of(outlook)
        self.rate, self.leading, self.rest = (
            of_sex[name].transpose(DIMS[0], *DIMS[2:]).values for name in ("forecast", "doubt_leading", "doubt_rest")
        )
        self.between = of_sex.doubt_between_sexes.transpose("prefecture", "year").values.clip(0, 1)
        self.bumps = bumps(self.ages, Assumptions.stored(outlook.attrs).errors).astype(np.float32)
        self.shared = of_sex.doubt_shared.transpose("prefecture", "probe").values if "doubt_shared" in of_sex else None
        if self.shared is not None:
            shape = (self.shared.shape[1], sampling.count)
            self.probes = sampling.generator(_SHARED).standard_normal(shape, dtype=np.float32)
        leading, rest = (
            of_sex[f"doubt_national_{name}"].transpose("year", "age").values for name in ("leading", "rest")
        )
        weight = of_sex.doubt_national_weight.transpose("year", "age").values
        loadings = self._loadings(leading, rest, of_sex.doubt_national_between_sexes.values.clip(0, 1), weight)
        self.national = loadings @ self._factors(_NATION)

    def _factors(self, *key: int) -> Array:
        """Factor × path: the leading error that the sexes share, this sex's own, and those of the rest."""
        count = self.sampling.count
        shared = self.sampling.generator(*key).standard_normal((1, count), dtype=np.float32)
        stream = self.sampling.generator(*key, name_key(self.sex))
        return np.vstack([shared, stream.standard_normal((1 + self.bumps.shape[1], count), dtype=np.float32)])

    def _loadings(self, leading: Array, rest: Array, between: Array, weight: Array) -> Array:
        """Year × age × factor. The rest is made to leave life expectancy as it is."""
        smooth = rest[..., None] * self.bumps
        share = leading / (weight * leading).sum(axis=-1, keepdims=True).clip(min=1e-12)
        smooth = smooth - share[..., None] * np.einsum("ya,yab->yb", weight, smooth)[:, None]
        split = np.sqrt(np.stack([between, 1 - between], axis=-1))
        return np.concatenate([leading[..., None] * split[:, None], smooth], axis=-1).astype(np.float32)

    def factor(self, region: int, name: str, part: slice = slice(None)) -> Array:
        """Age × year × path: a region's rates over its estimate."""
        from mortflow.simulation.loops import exponentiate_sum  # The compiler is slow to import.

        factors = self._factors(_REGION, name_key(name))
        if self.shared is not None:
            factors[0] = self.shared[region] @ self.probes
        cell = (region, part)
        weight = leverage(self.rate[cell], self.ages)
        error = self._loadings(self.leading[cell], self.rest[cell], self.between[cell], weight) @ factors
        exponentiate_sum(error.ravel(), self.national[part].ravel())
        return error.swapaxes(0, 1)
