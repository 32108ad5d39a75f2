"""The causes' shares on each path. Each cause's rate errs by itself, and the shares then add up to 1 again."""

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.simulation.sampling import Sampling, Stream, name_key

ERRORS = ("cause_pattern", "cause_national_sd", "cause_national_mode", "cause_gap_sd", "cause_gap_mode")


class CauseDraws:
    """Those of an outlook in some years. A year's are the same whichever others are asked for."""

    def __init__(self, outlook: xr.Dataset, sampling: Sampling) -> None:
        def values(name: str, *dims: str) -> Array:
            return np.ascontiguousarray(outlook[name].transpose(*dims).values, np.float32)

        self.sampling, self.years, self.causes = sampling, outlook.year.values.tolist(), outlook.cause.values.tolist()
        self.sexes = outlook.sex.values.tolist()
        self.share = values("cause_share", *DIMS[:2], "cause", *DIMS[2:])
        self._region: int | None = None
        if not set(ERRORS) <= outlook.keys():  # Shares that a user has added are taken as known.
            self.pattern = np.zeros((len(self.sexes), len(self.causes), outlook.sizes["age"], 0), np.float32)
            self._scores = np.zeros((len(self.causes), len(self.years), 0, sampling.count), np.float32)
            return
        self.pattern = values("cause_pattern", "sex", "cause", "age", "pattern")
        self.gap_sd = values("cause_gap_sd", "prefecture", "cause", "year", "pattern")
        self.gap_mode = values("cause_gap_mode", "prefecture", "cause", "year", "mode")
        national = (
            values("cause_national_sd", "cause", "year", "pattern"),
            values("cause_national_mode", "cause", "year", "mode"),
        )
        self.national = self._errors(*national, Stream.CAUSE_NATION)

    def _errors(self, sd: Array, modes: Array, *key: int) -> Array:
        """Cause × year × pattern × path. What the modes leave of a year's error is that year's alone."""
        count, width = modes.shape[-1], sd.shape[-1]
        alone = np.sqrt((1 - (modes**2).sum(axis=-1)).clip(min=0))
        places = [*range(count), *(count + year for year in self.years)]
        errors = np.empty((*sd.shape, self.sampling.count), np.float32)
        for i, cause in enumerate(self.causes):
            normals = self.sampling.blocks(places, width, *key, name_key(cause)).reshape(len(places), -1)
            errors[i] = (np.hstack([modes[i], np.diag(alone[i])]) @ normals).reshape(errors[i].shape)
        errors *= sd[..., None]
        return errors

    def factors(self, factor: Array, region: int, name: str, sex: str, member: Array) -> Array:
        """Age × year × (block, path), from a region's all-cause factor. `member` is cause × part."""
        from mortflow.simulation.loops import cause_factors  # The compiler is slow to import.

        if region != self._region and self.pattern.size:  # One sex follows the other, and has the same scores.
            self._scores = self._errors(self.gap_sd[region], self.gap_mode[region], Stream.CAUSE_REGION, name_key(name))
            self._scores += self.national
            self._region = region
        i, by_year = self.sexes.index(sex), np.ascontiguousarray(factor.swapaxes(0, 1), np.float32)
        factors = cause_factors(by_year, self.share[region, i], self.pattern[i], self._scores, member)
        return factors.reshape(*by_year.shape[:2], -1).swapaxes(0, 1)
