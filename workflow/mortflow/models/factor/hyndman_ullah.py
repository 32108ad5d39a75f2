"""The functional data model of Hyndman & Ullah (2007), for each prefecture on its own."""

from mortflow.functional.components import principal_components, project
from mortflow.models.factor.factors import Factors, Window

COMPONENTS = 6


def hyndman_ullah(window: Window, components: int = COMPONENTS) -> Factors:
    """The mean curve and the leading principal components."""
    mean = window.log_rate.mean(axis=1)
    centred = window.log_rate - mean[:, None]
    basis = principal_components(centred, components)[1]
    return Factors(mean, score=project(centred, basis), basis=basis)
