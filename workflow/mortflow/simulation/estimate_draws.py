"""Drawing the errors around the estimates of the observed years."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.schedule import leverage
from mortflow.models.coherent.posterior_error import MODES
from mortflow.simulation.fit_errors import FitNormals, loadings_of
from mortflow.simulation.process import bumps
from mortflow.simulation.sampling import Sampling, Stream, name_key
from mortflow.simulation.stored_process import stored_assumptions

NOT_JOINED = (
    "these estimates are from before 0.4.0, and their paths are right for one year at a time. For a change or a sum "
    "over years, make them again."
)


def joins_years(estimates: xr.Dataset) -> bool:
    """Whether a path runs through the years. In estimates from before 0.4.0 it is right for one year at a time."""
    return "doubt_mode_1" in estimates


def shared_probes(estimates: xr.Dataset) -> Array | None:
    """Region × probe: how the regions' errors hang together, if they do."""
    return estimates.doubt_shared.transpose("prefecture", "probe").values if "doubt_shared" in estimates else None


def _through_years(modes: Array, normals: Array) -> Array:
    """Year × factor × path, from year × mode weights. What the modes leave of a variance of 1 is the year's own."""
    factors = normals[MODES:] * np.sqrt((1 - (modes**2).sum(axis=-1)).clip(min=0))[:, None, None]
    factors += (modes @ normals[:MODES].reshape(MODES, -1)).reshape(factors.shape)
    return factors


class EstimateDraws:
    """The errors of one sex in some years."""

    def __init__(self, outlook: xr.Dataset, sex: str, sampling: Sampling) -> None:
        self.of_sex, self.sex, self.sampling, self.ages = outlook.sel(sex=sex), sex, sampling, Ages.of(outlook)
        self.rate, self.leading, self.rest = (
            self.of_sex[name].transpose(DIMS[0], *DIMS[2:]).values
            for name in ("forecast", "doubt_leading", "doubt_rest")
        )
        self.between = outlook.doubt_between_sexes.transpose("prefecture", "year").values
        self.bumps = bumps(self.ages, stored_assumptions(outlook).errors).astype(np.float32)
        self.shared, self.years = shared_probes(outlook), outlook.year.values.tolist()
        leading, rest, weight = (
            self.of_sex[f"doubt_national_{name}"].transpose("year", "age").values
            for name in ("leading", "rest", "weight")
        )
        between = outlook.doubt_national_between_sexes.values
        self._prepare()
        self.national = loadings_of(leading, rest, between, weight, self.bumps) @ self._national_factors()

    def _modes(self, prefix: str) -> Array:
        weights = [self.of_sex[f"{prefix}_{i + 1}"].transpose(..., "year").values for i in range(MODES)]
        return np.stack(weights, axis=-1).astype(np.float32)

    def _prepare(self) -> None:
        self.modes = self._modes("doubt_mode")
        self.normals = FitNormals(self.sampling, self.sex, self.bumps.shape[1], self.shared)

    def _national_factors(self) -> Array:
        return _through_years(self._modes("doubt_national_mode"), self.normals.of_nation(MODES, self.years))

    def _regional_factors(self, region: int, name: str, part: slice) -> Array:
        return _through_years(self.modes[region, part], self.normals.of_region(region, name, MODES, self.years[part]))

    def factor(self, region: int, name: str, part: slice = slice(None)) -> Array:
        """Age × year × path: a region's rates over its estimate."""
        from mortflow.simulation.loops import exponentiate_sum  # The compiler is slow to import.

        cell = (region, part)
        weight = leverage(self.rate[cell], self.ages)
        loadings = loadings_of(self.leading[cell], self.rest[cell], self.between[cell], weight, self.bumps)
        error = loadings @ self._regional_factors(region, name, part)
        exponentiate_sum(error.ravel(), self.national[part].ravel())
        return error.swapaxes(0, 1)


class ReleasedEstimateDraws(EstimateDraws):
    """Those of estimates from before 0.4.0, with the random numbers that they had: the same in every year."""

    def _normals(self, rows: int, *key: int) -> Array:
        return self.sampling.generator(*key).standard_normal((rows, self.sampling.count), dtype=np.float32)

    def _factors(self, *key: int) -> Array:
        return np.vstack([self._normals(1, *key), self._normals(1 + self.bumps.shape[1], *key, name_key(self.sex))])

    def _prepare(self) -> None:
        self.probes = None if self.shared is None else self._normals(self.shared.shape[1], Stream.PROBES)

    def _national_factors(self) -> Array:
        return self._factors(Stream.FITTED_NATION)

    def _regional_factors(self, region: int, name: str, part: slice) -> Array:
        factors = self._factors(Stream.FITTED_REGION, name_key(name))
        if self.shared is not None:
            factors[0] = self.shared[region] @ self.probes
        return factors
