"""The covariates' effects on the level of mortality, by generalised least squares."""

import numpy as np
import pandas as pd

from mortflow.models.spatial import Posterior


def covariate_effects(posterior: Posterior, level: float) -> pd.DataFrame:
    """The ratio of death rates for one standard deviation more of each covariate, with the others held the same.

    `level` turns the posterior's scores into log rates. The 95% intervals allow for likeness between neighbours.
    """
    from statsmodels.regression.linear_model import OLS  # It is slow to import.

    fit = OLS(level * posterior.whitened[:, 0], posterior.whitened[:, 1:])
    result = fit.fit(cov_type="fixed scale", cov_kwds={"scale": level**2}, use_t=False)
    lower, upper = np.exp(result.conf_int(0.05)[1:]).T
    scales = posterior.surroundings.scales
    columns = {
        "standard_deviation": scales.to_numpy(),
        "rate_ratio": np.exp(result.params[1:]),
        "lower": lower,
        "upper": upper,
    }
    return pd.DataFrame(columns, scales.index.astype(str).rename("covariate"))
