"""Lee & Carter (1992), for each prefecture on its own."""

from mortflow.models.factor.factors import Factors, Window
from mortflow.models.factor.hyndman_ullah import hyndman_ullah


def lee_carter(window: Window) -> Factors:
    """a(x) + b(x) k(t): the functional model with one component, whose score is a random walk with drift."""
    return hyndman_ullah(window, components=1)
