"""The paper's two ways with the FANOVA residuals of one sex. `functional/` has the methods."""

import numpy as np

from mortflow.functional.factor_model import factor_model
from mortflow.functional.row_components import row_components
from mortflow.models.factor.factors import Factors, Window


def functional_factor_model(window: Window) -> Factors:
    """Factors that all prefectures share, each with its own loadings."""
    return Factors(np.asarray(window.effects), *factor_model(window.residual, window.factor_rule))


def mfts(window: Window) -> Factors:
    """Each prefecture's own principal components."""
    score, basis = row_components(window.residual)
    return Factors(np.asarray(window.effects), score=score, basis=basis)
