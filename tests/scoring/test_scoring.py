import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arch.bootstrap import MCS

from backtests import records, scores
from mortflow import InputError, interval_score, model_confidence_set
from mortflow.scoring.metrics import score_cell


def losses(*means, rows=60):
    noise = np.random.default_rng(0).normal(size=(rows, len(means)))
    return xr.DataArray(noise + means, dims=("row", "model"), coords={"model": list("abcd")[: len(means)]})


def test_interval_score():
    assert interval_score(np.array([2, 0.5, 4]), 1, 3, 0.8).tolist() == pytest.approx([2, 7, 12])


def test_cells_without_a_rate_are_left_out_and_counted():
    bound = np.ones((1, 1, 1, 3))
    cell = score_cell(np.array([[1, np.nan, 5]]), np.full((1, 3), 2.0), bound, 3 * bound, np.array([0.5]))
    expected = {"mafe": 2, "rmsfe": 5**0.5, "ecp": 0.5, "interval_score": 6, "cells_scored": 2, "cells_missing": 1}
    assert {name: cell[name][1].item() for name in expected} == pytest.approx(expected)


def test_the_confidence_set_drops_a_clearly_worse_model():
    assert model_confidence_set(losses(0, 0, 2)).in_set.values.tolist() == [True, True, False]


def test_the_confidence_set_against_arch():
    values = losses(0, 0.1, 0.3, 0.45)
    theirs = MCS(values.values, size=0.1, reps=4000, block_size=3, method="R", seed=1)
    theirs.compute()
    ours = model_confidence_set(values, block=3, resamples=4000).p_value
    np.testing.assert_allclose(ours, theirs.pvalues.sort_index().Pvalue, atol=0.03)


def test_equal_losses_and_a_single_row():
    values = losses(0, 0, 2)
    values[:, 1] = values[:, 0].values
    assert model_confidence_set(values).p_value.values.tolist() == [1, 1, 0]
    with pytest.raises(InputError, match="at least 4 rows"):
        model_confidence_set(values[:1])


@pytest.mark.parametrize("protocol", ["strict", "published"])
def test_point_metrics_against_an_independent_implementation(reference, japan, protocol):
    for model, expected in pd.read_csv(reference / f"expected/japan_point_{protocol}.csv").groupby("model"):
        by_sex = records(japan, model=model, forecaster="rwd", protocol=protocol)
        for row in expected.itertuples():
            cells = scores(by_sex[row.sex == "male"], row.horizon, [], [0.95])
            ours = np.sqrt((cells["rmsfe"] ** 2).mean(axis=0)).mean(), cells["rmsfe"].mean(), cells["mafe"].mean()
            assert ours == pytest.approx((row.rmsfe, row.rmsfe_by_year, row.mafe), rel=1e-3)
