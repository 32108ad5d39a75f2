"""Annuities against their closed forms."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow

RATE = 0.04
Q = RATE / (1 + RATE / 2)
P = 1 - Q
COORDS = {"prefecture": ["A"], "sex": ["male"], "year": [2020, 2021], "age": np.arange(20, 111)}
CONSTANT = xr.DataArray(np.full((1, 1, 2, 91), RATE), COORDS).to_dataset(name="forecast")
CONSTANT = CONSTANT.assign_coords(open_group_growth=0.0)


def geometric(ratio, count=np.inf):
    return (1 - ratio**count) / (1 - ratio)


def value(**options):
    return mortflow.annuity(CONSTANT, **options).value.values.ravel()


@pytest.mark.parametrize("age", [20, 65, 110])
@pytest.mark.parametrize(
    ("deferment", "term", "escalation"), [(0, None, 0), (10, None, 0.02), (3, 7, 0), (0, 120, 0.1)]
)
def test_yearly_payments(age, deferment, term, escalation):
    expected = (P / 1.03) ** deferment * geometric(P * (1 + escalation) / 1.03, term or np.inf)
    found = value(age=age, interest=0.03, deferment=deferment, term=term, escalation=escalation)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_monthly_payments_are_the_textbook_alpha_and_beta():
    i, d, nominal_i, nominal_d = 0.03, 0.03 / 1.03, 12 * (1.03 ** (1 / 12) - 1), 12 * (1 - 1.03 ** (-1 / 12))
    expected = (i * d * geometric(P / 1.03) - (i - nominal_i)) / (nominal_i * nominal_d)
    found = value(interest=i, payments_per_year=12)
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    np.testing.assert_allclose(found, geometric((np.exp(-RATE) / 1.03) ** (1 / 12)) / 12, rtol=RATE**2 / 6)


def test_a_curve_of_spot_rates():
    expected = 1 + P / 0.99 + P**2 / 1.02**2 + (P / 1.04) ** 3 * geometric(P / 1.04)
    np.testing.assert_allclose(value(interest=[-0.01, 0.02, 0.04]), expected, rtol=1e-6)
    np.testing.assert_allclose(value(interest=pd.Series({3: 0.04, 1: -0.01, 2: 0.02})), expected, rtol=1e-6)
    from_zero = pd.Series([0.5, -0.01, 0.02, 0.04]).rename_axis("term")
    np.testing.assert_allclose(value(interest=from_zero), expected, rtol=1e-6)


@pytest.mark.parametrize("age", [0, 65])
def test_the_default_is_the_annuity_of_the_cohort_table(age):
    smoothed = mortflow.smooth(mortflow.simulate(prefectures=2, years=(2005, 2019)))
    outlook = mortflow.forecast(smoothed, 3, count=100)
    table, found = mortflow.cohort_life_table(smoothed, outlook, count=100).sel(age=age), mortflow.annuity(outlook, age)
    np.testing.assert_allclose(found.value, table.annuity, rtol=1e-9)
    np.testing.assert_allclose(found.underlying_upper, table.annuity_underlying_upper, rtol=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"age": 10},
        {"age": 65.5},
        {"interest": 2},
        {"interest": []},
        {"interest": "2%"},
        {"interest": pd.Series({1: 0.01, 5: 0.02, 10: 0.03})},
        {"term": 0},
        {"escalation": 0.3},
    ],
)
def test_what_has_no_value_is_refused(options):
    with pytest.raises(mortflow.InputError):
        value(**options)


@pytest.fixture(scope="module")
def outlook():
    return mortflow.forecast(mortflow.simulate(prefectures=2, years=(2006, 2020)), 3, count=400)


@pytest.mark.parametrize("contract", [{}, {"deferment": 5, "term": 20, "interest": [0.01, 0.03], "escalation": 0.02}])
def test_several_ages_have_the_values_and_the_paths_of_each_alone(outlook, contract):
    together = mortflow.annuity(outlook, [70, 30, 110], keep_paths=True, **contract)
    assert together.age.values.tolist() == [70, 30, 110]
    for age in together.age.values:
        alone = mortflow.annuity(outlook.isel(prefecture=[1]), age, keep_paths=True, **contract)
        xr.testing.assert_allclose(alone, together.sel(age=age, drop=True).isel(prefecture=[1]), rtol=1e-5)


def test_the_kept_paths_give_the_bounds_and_a_book_spreads_less_than_its_parts(outlook):
    found = mortflow.annuity(outlook, np.array([65, 80]), keep_paths=True).isel(year=0).sel(level=0.8)
    width = found.underlying_upper - found.value
    assert (abs(found.on_paths.quantile(0.9, "path") - found.underlying_upper) < 0.15 * width).all()
    book = found.on_paths.sum(["prefecture", "sex", "age"])
    assert 0.6 < book.std() / found.on_paths.std("path").sum() < 0.99
    assert "on_paths" not in mortflow.annuity(outlook, [65])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"age": []}, "one age"),
        ({"age": [65, 65]}, "twice"),
        ({"age": [65, 5]}, "is 5"),
        ({"keep_paths": True}, "paths"),
    ],
)
def test_ages_and_paths_that_cannot_be_had(options, message):
    with pytest.raises(mortflow.InputError, match=message):
        value(**options)


@pytest.mark.parametrize("function", [mortflow.annuity, mortflow.summarise])
def test_a_level_that_the_paths_cannot_give_is_warned_of(outlook, function):
    with pytest.warns(mortflow.DataWarning, match="400 paths are too few for the level 99.9%.* about 50,000"):
        function(outlook.assign_coords(level=[0.8, 0.999]))
    with warnings.catch_warnings(action="error"):
        function(outlook)
