"""The covariates' effects on the level of mortality, by generalised least squares."""

import warnings

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from mortflow.core.errors import DataWarning, listing
from mortflow.models.coherent.regions.spatial import Posterior


def covariate_effects(posterior: Posterior, level: float) -> pd.DataFrame:
    """The ratio of death rates for one standard deviation more of each covariate, with the others held the same.

    `level` turns the posterior's scores into log rates. The 95% intervals allow for likeness between neighbours.
    """
    from statsmodels.regression.linear_model import OLS  # It is slow to import.

    design, scales = posterior.whitened[:, 1:], posterior.surroundings.scales
    with warnings.catch_warnings(action="ignore"):  # statsmodels' own, of dependent columns
        result = OLS(level * posterior.whitened[:, 0], design).fit(
            cov_type="fixed scale", cov_kwds={"scale": level**2}, use_t=False
        )
    lower, upper = np.exp(result.conf_int(0.05)[1:]).T
    effects = pd.DataFrame({"rate_ratio": np.exp(result.params[1:]), "lower": lower, "upper": upper})
    is_dependent = np.linalg.norm(null_space(design.T @ design, rcond=1e-10), axis=1)[1:] > 1e-6
    if is_dependent.any():
        warnings.warn(
            f"the covariates {listing(scales.index[is_dependent])} follow from each other, so their effects cannot be "
            "told apart and are left empty. Remove one of them, such as one column of a full set of categories.",
            DataWarning,
            stacklevel=2,
        )
        effects[is_dependent] = np.nan
    effects.insert(0, "standard_deviation", scales.to_numpy())
    return effects.set_axis(scales.index.astype(str).rename("covariate"))
