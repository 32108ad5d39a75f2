"""The product-ratio method (Hyndman, Booth & Yasmeen 2013), with the prefectures of one sex as the group."""

import numpy as np

from mortflow.functional.components import principal_components, project
from mortflow.models.factor.factors import Factors, Window, common_components

COMPONENTS = 6
DECAY = 0.05


def product_ratio(window: Window) -> Factors:
    """Weighted principal components of the geometric mean, and of each prefecture's ratio to it."""
    prefectures, years, _ = window.log_rate.shape
    weights = (1 - DECAY) ** np.arange(years)[::-1, None]
    weights /= weights.sum()
    mean = (window.log_rate * weights).sum(axis=1)
    centred = window.log_rate - mean[:, None]
    product = centred.mean(axis=0)
    factor, loading = common_components(product, COMPONENTS, prefectures, weights)
    ratio = centred - product
    basis = principal_components(ratio * weights, COMPONENTS)[1]
    return Factors(mean, factor, loading, score=project(ratio, basis), basis=basis)
