"""The regions' gaps: their filter, the variances that it estimates, and what is kept out of them."""

import numpy as np
import pytest
import xarray as xr
from statsmodels.tsa.statespace.mlemodel import MLEModel

import mortflow
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.posterior_error import time_modes
from mortflow.models.coherent.regions.gap_filter import GapFilter, Reading
from mortflow.models.coherent.regions.smoother import _joint_posterior
from panels import ABRIDGED, grouped, thinned

pytestmark = pytest.mark.filterwarnings("ignore::mortflow.DataWarning")


def filtered(step, passing, regions=60, years=20, noise=0.01):
    """A filter that has read simulated random walks."""
    random, gaps = np.random.default_rng(0), GapFilter(regions, 2, Assumptions())
    walks = random.normal(0, 0.1, (regions, 2)) + random.normal(0, step, (years, regions, 2)).cumsum(axis=0)
    for walk in walks:
        measured = walk + random.normal(0, np.hypot(passing, noise), walk.shape)
        gaps.add(Reading(measured, np.full(walk.shape, noise**2), np.zeros((regions, 1))))
    return gaps


def test_the_filter_and_the_joint_posterior_agree_with_statsmodels():
    """Its filter takes one series at a time, and a study has thousands."""
    gaps = filtered(0.01, 0.03, regions=3)
    step, slope, passing = (getattr(gaps.variances, name)[0] for name in ("step", "slope", "passing"))
    kept, model = gaps.variances.persistence, MLEModel([np.nan, *(r.measured[1, 0] for r in gaps.readings)], k_states=2)
    model["design"], model["obs_cov"], model["selection"] = [[1, 0]], [[passing + 0.01**2]], np.eye(2)
    model["transition"], model["state_cov"] = [[1, 1], [0, kept]], np.diag([step, (1 - kept**2) * slope])
    model.initialize_known(np.zeros(2), np.diag([gaps.rule.sd**2, slope]))
    expected, state = model.ssm.smooth(), gaps.state
    np.testing.assert_allclose([state.gap[1, 0], state.slope[1, 0]], expected.filtered_state[:, -1], rtol=1e-4)
    mean, covariance = (values[1, 0] for values in _joint_posterior(gaps, state, slice(None)))
    np.testing.assert_allclose(mean[:-1], expected.smoothed_state[0, 1:], rtol=1e-4)
    np.testing.assert_allclose(np.diag(covariance)[:-1], expected.smoothed_state_cov[0, 0, 1:], rtol=1e-3)
    np.testing.assert_allclose(np.diag(covariance, 1)[:-1], expected.smoothed_state_autocov[0, 0, 1:-1], rtol=1e-3)
    np.testing.assert_allclose(covariance[-2:, -2:], expected.filtered_state_cov[..., -1], rtol=1e-3)


@pytest.mark.parametrize(("step", "passing"), [(0.005, 0.015), (0.02, 0.025), (0.02, 0.06)])
def test_the_variances_are_those_that_the_regions_show(step, passing):
    found = filtered(step, passing).variances
    assert abs(np.log(np.sqrt(found.step) / step)).max() < 0.5 > abs(np.log(np.sqrt(found.passing) / passing)).max()


def test_a_few_modes_keep_the_variance_of_a_change():
    years = np.r_[29, :30]
    covariance = 0.8 * 0.95 ** abs(years[:, None] - years)
    modes = time_modes(covariance, pivots=1)
    drawn = modes @ modes.T + np.diag(1 - (modes**2).sum(axis=1))
    for first, last in ((19, 29), (0, 29), (10, 15)):
        assert 1 - drawn[first, last] == pytest.approx(1 - covariance[first + 1, last + 1], rel=0.12)


def test_the_timing_of_a_pandemic_does_not_reach_a_regions_long_run():
    cube = mortflow.simulate(prefectures=8, years=(2002, 2019))
    is_early = xr.DataArray(np.arange(8) % 2 == 0, {"prefecture": cube.prefecture})
    wave = xr.where(is_early, 0.6, 0.15) * (cube.year == 2018) + xr.where(is_early, 0.15, 0.6) * (cube.year == 2019)
    rate = (cube.true_rate * (1 + wave * (cube.age > 25))).transpose(*cube.rate.dims)
    smoothed = mortflow.smooth(grouped(thinned(cube.assign(true_rate=rate), [3e6] * 8), ABRIDGED))

    def gaps_in_2048(origin):
        outlook = mortflow.forecast(smoothed.sel(year=slice(origin)), 2048 - origin, count=20)
        value = mortflow.summarise(outlook.sel(year=2048)).value.sel(age=0).squeeze("year")
        return value - value.sel(area="all")

    before = gaps_in_2048(2017)
    assert abs(gaps_in_2048(2018) - before).max() < 0.1 > abs(gaps_in_2048(2019) - before).max()
