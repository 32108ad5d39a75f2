from itertools import combinations

import numpy as np
import pytest
from benchmarks.interaction import rejection_rate
from statsmodels.stats.multitest import multipletests

from mortflow import InputError, interaction_test, one_way_effects, two_way_effects, variance_shares
from mortflow.fanova.effects import fitted
from mortflow.fanova.interpretation import holm
from mortflow.functional.median_polish import band_depth
from panels import log_panel


def assert_zero(values):
    np.testing.assert_allclose(values, 0, atol=1e-9)


@pytest.mark.parametrize("estimator", ["mean", "median-polish"])
def test_the_parts_add_up(smoothed, estimator):
    two_way = two_way_effects(smoothed.log_rate, estimator=estimator)
    one_way = one_way_effects(two_way.residual, estimator=estimator)
    assert_zero(fitted(two_way) + one_way.interaction + one_way.residual - smoothed.log_rate)


def test_the_identities_of_the_means(smoothed):
    two_way = two_way_effects(smoothed.log_rate)
    one_way = one_way_effects(two_way.residual)
    assert_zero(two_way.prefecture_effect.sum("prefecture"))
    assert_zero(two_way.sex_effect.sum("sex"))
    assert_zero(two_way.residual.sum(["prefecture", "year"]))
    assert_zero(one_way.interaction.sum("prefecture"))
    assert_zero(one_way.interaction.sum("sex"))
    assert_zero(one_way.residual.sum("year"))
    # The national trend stays in the residuals: they do not sum to zero within a year.
    assert one_way.residual.isel(year=0).mean() > 0.2


def test_band_depth_against_its_definition():
    curves = np.random.default_rng(0).normal(size=(7, 12))
    pairs = [(np.minimum(a, b), np.maximum(a, b)) for a, b in combinations(curves, 2)]
    expected = [np.mean([(low <= curve) & (curve <= high) for low, high in pairs]) for curve in curves]
    np.testing.assert_allclose(band_depth(curves), expected)


def test_median_polish_resists_outlying_years():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(5, 1, 1, 20)) + rng.normal(size=(1, 2, 1, 20))
    data = truth + 0.02 * rng.normal(size=(5, 2, 21, 20))
    data[0, :, :3] += 5
    errors = {
        name: np.abs(fitted(two_way_effects(log_panel(data).log_rate, estimator=name)).values - truth[:, :, 0]).max()
        for name in ("mean", "median-polish")
    }
    assert errors["median-polish"] < 0.2 < 0.6 < errors["mean"]


def test_planted_shares():
    signs = np.array([-1.0, 1.0])
    prefecture, sex, year = signs[:, None, None, None], signs[:, None, None], signs[:, None]
    data = np.repeat(prefecture + 2 * sex + 3 * prefecture * sex + 4 * year, 3, axis=-1)
    shares = variance_shares(log_panel(data).log_rate)
    np.testing.assert_allclose(shares.isel(age=0), np.array([1, 4, 9, 16, 0]) / 30, atol=1e-12)


def test_the_interaction_test_has_its_size_and_power():
    for persistence in (0.0, 0.8):
        assert rejection_rate(effect=0, persistence=persistence, prefectures=12, repeats=100) <= 0.07
    assert rejection_rate(effect=1.5, persistence=0.5, prefectures=12, repeats=30) > 0.9


def test_holm_against_statsmodels():
    p_values = np.random.default_rng(0).random(30) ** 4
    np.testing.assert_allclose(holm(p_values), multipletests(p_values, method="holm")[1])


def test_the_interaction_test_needs_two_sexes(smoothed):
    with pytest.raises(InputError, match="both sexes"):
        interaction_test(smoothed.log_rate.isel(sex=[0]))
