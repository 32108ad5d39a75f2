"""One number for each region, measured with noise, and shrunk towards what its neighbours and covariates suggest.

The prior is z = Xβ + u, where u has Leroux's precision ((1 − λ) I + λ R) / τ² and R is the Laplacian of the
neighbours. λ, τ and the size of β are those under which the measurements are likeliest. All algebra is sparse.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.models.coherent.assumptions import Shrinkage

# The grids on which the likelihood is searched.
MIXINGS = (0.0, 0.6, 0.9, 0.98)  # λ
SCALINGS = (1.25, 0.85, 0.5)  # of the independent spread. The last is tried only with covariates.
EFFECT_SHARES = (0.0, 0.3, 1.0)  # of the variance that the covariates may hold
SPREADS = np.geomspace(0.05, 3, 36)  # relative to the filter's own prior
PROBES = 64


@dataclass(frozen=True)
class Surroundings:
    """The regions' neighbours and covariates."""

    incidence: sparse.csr_array  # pair × region
    design: Array  # region × covariate, standardised, with 0 for a missing value
    scales: pd.Series  # each covariate's standard deviation
    order: Array  # each region's place in the order of names, which its random numbers follow

    @classmethod
    def of(cls, regions: list[str], neighbours: pd.DataFrame | None, covariates: pd.DataFrame | None) -> "Surroundings":
        """From pairs of names, and from a table with a row for each region."""
        index, pairs = pd.Index(regions), np.empty((0, 2), dtype=int)
        if neighbours is not None:
            pairs = np.c_[index.get_indexer(neighbours.region), index.get_indexer(neighbours.neighbour)]
            pairs = np.unique(np.sort(pairs[(pairs >= 0).all(axis=1) & (pairs[:, 0] != pairs[:, 1])]), axis=0)
            if len(neighbours) and not len(pairs) and len(regions) > 1 and not neighbours.isin(regions).any(axis=None):
                raise InputError(
                    f"neighbours names none of the regions, such as {regions[0]}. Spell them as the data do."
                )
        if covariates is not None and "region" in covariates:
            covariates = covariates.set_index("region")
        order = np.argsort(np.argsort(regions))
        pairs = np.where(order[pairs[:, :1]] < order[pairs[:, 1:]], pairs, pairs[:, ::-1])
        pairs = pairs[np.lexsort(order[pairs].T)]
        cells = (np.repeat(np.arange(len(pairs)), 2), pairs.ravel())
        incidence = sparse.csr_array((np.tile([1.0, -1.0], len(pairs)), cells), shape=(len(pairs), len(regions)))
        table = pd.DataFrame(index=index) if covariates is None else covariates.reindex(index).astype(float)
        table = table.loc[:, table.nunique() > 1]
        design = ((table - table.mean()) / table.std()).fillna(0).to_numpy(float)
        return cls(incidence, design, table.std(), order)

    def normals(self, rows: int, seed: int) -> Array:
        """Probes for a matrix whose rows are the regions once or more, and then the pairs."""
        values, count = np.random.default_rng(seed).standard_normal((rows, PROBES)), len(self.order)
        for start in range(0, rows - self.incidence.shape[0], count):
            values[start : start + count] = values[start : start + count][self.order]
        return values

    @cached_property
    def roots(self) -> dict[float, tuple[sparse.csr_array, float]]:
        """For each λ: D such that DᵀD is a precision of mean variance 1, and that precision's log determinant."""
        count = len(self.order)
        roots = {0.0: (sparse.vstack([sparse.eye_array(count), 0 * self.incidence], format="csr"), 0.0)}
        joined = abs(self.incidence).sum(axis=0) > 0
        for mixing in MIXINGS[1:] if joined.any() else ():
            diagonal = np.where(joined, np.sqrt(1 - mixing), 1)
            root = sparse.vstack([sparse.diags_array(diagonal), np.sqrt(mixing) * self.incidence], format="csr")
            draws = _factorised(root.T @ root).solve(root.T @ self.normals(root.shape[0], 0))[joined]
            # An island keeps the variance 1, as it has nothing to lean on.
            root = sparse.csr_array(root @ sparse.diags_array(np.where(joined, draws.std(axis=0).mean(), 1)))
            roots[mixing] = root, _log_determinant(_factorised(root.T @ root))
        return roots


def _factorised(matrix: sparse.sparray) -> SuperLU:
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _log_determinant(factor: SuperLU) -> float:
    return float(np.log(factor.U.diagonal()).sum())


@dataclass(frozen=True)
class Prior:
    """λ, the standard deviation of u, and that of each standardised covariate's effect."""

    mixing: float = 0.0
    spread: float = 1.0
    effect: float = 0.0


class Posterior:
    """What measurements of a given precision say under a prior's λ and spread. The filter's prior has variance 1."""

    def __init__(self, measured: Array, precision: Array, surroundings: Surroundings, prior: Prior) -> None:
        self.mixing, (unit, log_determinant) = prior.mixing, surroundings.roots[prior.mixing]
        self.surroundings, self.precision, self.root = surroundings, precision, unit / prior.spread
        self.factor = _factorised(self.root.T @ self.root + sparse.diags_array(precision))
        self.columns = np.c_[measured, np.ones(len(measured)), surroundings.design]
        self.smooth = self.factor.solve(precision[:, None] * self.columns)
        # Columns under which least squares is generalised least squares for the measurements.
        self.whitened = np.vstack([np.sqrt(precision)[:, None] * (self.columns - self.smooth), self.root @ self.smooth])
        self.gram = self.whitened.T @ self.whitened
        self.log_volume = _log_determinant(self.factor) - log_determinant + 2 * len(measured) * np.log(prior.spread)

    def _ridge(self, effect: float) -> tuple[Array, float]:
        """The coefficients, and the log-likelihood up to a constant."""
        scale = np.r_[1, np.full(len(self.gram) - 2, effect)]
        system = np.eye(len(scale)) + self.gram[1:, 1:] * np.outer(scale, scale)
        solved = np.linalg.solve(system, scale * self.gram[1:, 0])
        misfit = self.gram[0, 0] - solved @ (scale * self.gram[1:, 0])
        return scale * solved, -(misfit + self.log_volume + np.linalg.slogdet(system)[1]) / 2

    def log_likelihood(self, effect: float) -> float:
        """Up to a constant."""
        return self._ridge(effect)[1]

    def mean(self, effect: float) -> Array:
        """By region."""
        return self.smooth[:, 0] + (self.columns - self.smooth)[:, 1:] @ self._ridge(effect)[0]

    def errors(self) -> Array:
        """Region × probe: draws from the posterior, less its mean."""
        root = sparse.vstack([sparse.diags_array(np.sqrt(self.precision)), self.root], format="csr")
        return self.factor.solve(root.T @ self.surroundings.normals(root.shape[0], 1))

    def effect_errors(self, rule: Shrinkage) -> Array:
        """Region × covariate: the errors that the uncertainty of the effects adds, even of unused ones."""
        count = len(self.gram) - 2
        covariance = np.linalg.inv(self.gram[1:, 1:] + np.diag([1, *[count / rule.effects_sd**2] * count]))[1:, 1:]
        design = (self.columns - self.smooth)[:, 2:]
        return rule.effect_inflation * design @ np.linalg.cholesky(covariance) if count else design

    def variance(self, rule: Shrinkage) -> Array:
        """By region: that given its neighbours, which is exact, plus what the uncertainty of the rest adds."""
        precision = self.root.T @ self.root
        diagonal = precision.diagonal() + self.precision
        variance = 1 / diagonal + (self.effect_errors(rule) ** 2).sum(axis=1)
        if not self.mixing:
            return variance
        draws = self.errors()
        through_neighbours = (precision @ draws - precision.diagonal()[:, None] * draws) / diagonal[:, None]
        return variance + (through_neighbours**2).mean(axis=1)


def _log_prior(spread: Array | float, rule: Shrinkage) -> Array:
    return -0.5 * (np.log(spread / np.array(rule.typical_sd)) / rule.log_sd) ** 2


def independent_prior(measured: Array, precision: Array, rule: Shrinkage) -> Prior:
    """The spread of regions that have nothing to do with each other: the root of its square's posterior mean."""
    weight = precision / (1 + precision * SPREADS[:, None] ** 2)
    total = weight.sum(axis=1) + 1
    misfit = weight @ measured**2 - (weight @ measured) ** 2 / total
    score = (np.log(weight).sum(axis=1) - misfit - np.log(total)) / 2 + _log_prior(SPREADS, rule)
    return Prior(spread=float(np.sqrt(np.average(SPREADS**2, weights=np.exp(score - score.max())))))


def fitted_prior(measured: Array, precision: Array, surroundings: Surroundings, rule: Shrinkage) -> Prior:
    """The likeliest prior on a grid around the independent one."""
    spread, count = independent_prior(measured, precision, rule).spread, surroundings.design.shape[1]
    scores = {}
    for mixing, scaling in product(surroundings.roots, SCALINGS if count else SCALINGS[:2]):
        posterior = Posterior(measured, precision, surroundings, Prior(mixing, scaling * spread))
        for share in EFFECT_SHARES if count else (0.0,):
            effect, whole = spread * np.sqrt(share / max(count, 1)), spread * np.sqrt(scaling**2 + share)
            price = rule.evidence * ((mixing > 0) + (share > 0)) - float(_log_prior(whole, rule))
            scores[Prior(mixing, scaling * spread, effect)] = posterior.log_likelihood(effect) - price
    best = max(scores, key=lambda prior: scores[prior])
    return best if best.mixing or best.effect else Prior(spread=spread)
