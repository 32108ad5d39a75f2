"""The augmented common factor model of Li & Lee (2005), with the prefectures of one sex as the group."""

import numpy as np

from mortflow.functional.components import principal_components, project
from mortflow.models.factor.factors import Factors, Window, common_components, pooled_log_rate


def li_lee(window: Window) -> Factors:
    """The whole group's Lee-Carter factor, and one component for each prefecture's departure from it."""
    mean = window.log_rate.mean(axis=1)
    group = pooled_log_rate(window.log_rate, window.exposure)
    factor, loading = common_components(group - group.mean(axis=0), 1, len(mean))
    departure = window.log_rate - mean[:, None] - np.einsum("kt,kpa->pta", factor, loading)
    basis = principal_components(departure, 1)[1]
    return Factors(mean, factor, loading, score=project(departure, basis), basis=basis)
