"""The model of the causes' shares, on simulated data whose truth is known, and on real data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.causes.process import Process, Term, fit_process
from mortflow.data.quality import cautions_of
from mortflow.models.coherent.assumptions import Causes
from mortflow.products.direct_figures import direct_by_cause
from mortflow.summary.summarise import standard_of

pytestmark = pytest.mark.filterwarnings("ignore::mortflow.DataWarning")


def with_causes(cube, **deaths):
    """The cube with some causes' deaths replaced or added, and with their sum as its deaths."""
    causes = {name: cube.cause_deaths.sel(cause=name, drop=True) for name in cube.cause.values.tolist()} | deaths
    by_cause = xr.concat(causes.values(), pd.Index(list(causes), name="cause", dtype=object))
    total = by_cause.sum("cause")
    return cube.drop_dims("cause").assign(cause_deaths=by_cause, deaths=total, rate=total / cube.exposure)


def national_share(outlook):
    deaths = (outlook.forecast * outlook.population * outlook.cause_share).sum(["prefecture", "sex", "age"])
    return deaths / deaths.sum("cause")


@pytest.fixture(scope="module")
def cube():
    return mortflow.simulate(prefectures=3, years=(2001, 2020), causes=True)


@pytest.fixture(scope="module")
def small_areas():
    """Twenty regions of a hundredth of their size."""
    cube = mortflow.simulate(prefectures=20, years=(2009, 2020), causes=True, seed=4)
    thinned = np.random.default_rng(0).binomial(cube.cause_deaths.astype(int), 0.01).astype(float)
    cube = with_causes(
        cube.assign(cause_deaths=cube.cause_deaths.copy(data=thinned), exposure=cube.exposure / 100)
    ).assign(true_share=cube.true_share)
    return cube, mortflow.estimate(cube, count=200, max_age=100)


def test_small_areas_beat_both_their_own_shares_and_the_nations(small_areas):
    cube, past = small_areas
    weight = cube.true_rate * cube.exposure

    def error(share):
        return float(abs((weight * (share - cube.true_share)).sum("age") / weight.sum("age")).mean())

    own, national = cube.cause_deaths.sum("year") + 1e-9, cube.cause_deaths.sum("prefecture") + 1e-9
    assert error(past.cause_share) < 0.75 * min(error(deaths / deaths.sum("cause")) for deaths in (own, national))


def test_a_cause_differs_between_regions_by_as_much_as_its_data_say(small_areas):
    found = mortflow.summarise(small_areas[1].sel(year=[2018]), "mortality_ratio", by="cause").value
    spread = np.log(found.sel(sex="both")).std("area").squeeze()
    assert spread.sel(cause="ill-defined") > 2 * spread.sel(cause="neoplasms")


def test_the_bounds_hold_the_truth(small_areas):
    cube, past = small_areas
    true = past.assign(rate=cube.true_rate, cause_share=cube.true_share).drop_vars("doubt_leading")
    truth, found = (mortflow.summarise(one, "premature_rate", by="cause") for one in (true, past))
    held = (found.underlying_lower <= truth.value) & (truth.value <= found.underlying_upper)
    assert 0.88 < held.sel(level=0.95).mean() < 0.995


def test_causes_of_one_sex_of_the_old_and_of_nobody_have_no_share_elsewhere(cube):
    some = np.floor(cube.cause_deaths.sel(cause="neoplasms", drop=True) / 4)
    odd = with_causes(cube, prostate=some * (cube.sex == "male"), dementia=some * (cube.age >= 60), plague=0 * some)
    outlook = mortflow.forecast(odd, 5, count=40, with_estimates=True)
    share = outlook.cause_share
    np.testing.assert_allclose(share.sum("cause"), 1, atol=1e-6)
    assert share.sel(cause="prostate", sex="female").max() == share.sel(cause="plague").max() == 0
    assert share.sel(cause="dementia", age=slice(50)).max() == 0 < share.sel(cause="dementia", age=80).min()
    assert mortflow.summarise(outlook, "mortality_ratio", by="cause").value.sel(cause="plague").isnull().all()


def test_trends_go_on_and_are_damped(cube):
    rising = np.round(cube.deaths * 0.01 * 1.12 ** (cube.year - 2001))
    share = national_share(mortflow.forecast(with_causes(cube, rising=rising), 80, count=20)).sel(cause="rising")
    growth = np.log(share).diff("year").values
    assert growth[0] > 0.06 and 0 < growth[40] < growth[0] / 5 and share.max() < 0.5


def test_a_cause_that_appears_from_nothing_fades(cube):
    outlook = mortflow.forecast(with_causes(cube, new=np.round(0.2 * cube.deaths * (cube.year >= 2019))), 10, count=20)
    share, usual = national_share(outlook), national_share(mortflow.forecast(cube, 10, count=20))
    assert 0.04 < share.sel(cause="new")[0] < 0.13 and share.sel(cause="new")[-1] < 0.001
    np.testing.assert_allclose(share.sel(cause=usual.cause, year=2030), usual.sel(year=2030), rtol=0.08)
    assert "(new) is taken for a shock" in outlook.cause_share.new_causes


def test_a_break_in_coding_is_kept_as_a_level_and_not_as_a_trend(cube):
    respiratory, circulatory = (cube.cause_deaths.sel(cause=name, drop=True) for name in ("respiratory", "circulatory"))
    moved = np.minimum(respiratory, circulatory) * (cube.year >= 2018)
    broken = with_causes(cube, respiratory=respiratory + moved, circulatory=circulatory - moved)
    outlook = mortflow.forecast(broken, 15, count=20)
    ratio = (national_share(outlook) / national_share(mortflow.forecast(cube, 15, count=20))).sel(cause="respiratory")
    assert 1.8 < ratio[0] < 2.1 and abs(ratio[-1] / ratio[0] - 1) < 0.1
    assert "2018" in mortflow.summarise(outlook, "standardised_rate", by="cause").caution


def test_years_whose_causes_are_not_yet_known_are_carried_forward(cube):
    late = cube.assign(cause_deaths=cube.cause_deaths.where(cube.year < 2019))
    found, wanted = (mortflow.estimate(one, count=20).cause_share.sel(year=2020, age=70) for one in (late, cube))
    np.testing.assert_allclose(found, wanted, atol=0.02)


def test_an_adjustment_of_the_rates_leaves_the_shares_as_they_are(cube):
    plain, adjusted = (mortflow.forecast(cube, 3, count=20, rate_factor=factor) for factor in (1, 0.5))
    xr.testing.assert_equal(plain.cause_share, adjusted.cause_share)


def test_the_fit_is_the_posterior_mode_that_a_general_optimiser_finds():
    from scipy.optimize import minimize

    rng, years = np.random.default_rng(0), np.arange(5)
    patterns = np.array([[1.0, 0.5], [1.0, -0.2], [1.0, -0.6]])
    terms = [Term(0.8 ** abs(years[:, None] - years), 0.4), Term(np.eye(5), 0.1)]
    process, expected = Process.of(patterns, terms, Causes(tail_freedom=1e9)), rng.uniform(2, 30, (1, 5, 3))
    deaths = rng.poisson(1.5 * expected)
    inverse = np.linalg.inv(sum(term.sd**2 * term.covariance for term in terms))

    def loss(flat):
        scores = flat.reshape(2, 5)
        log = scores.T @ patterns.T
        return (expected * np.exp(log) - deaths * log).sum() + np.einsum("kt,tu,ku", scores, inverse, scores) / 2

    found = fit_process(process, deaths, expected, learns=False).scores()
    np.testing.assert_allclose(found.ravel(), minimize(loss, np.zeros(10)).x, atol=2e-3)


def test_real_breaks_are_cautioned_and_real_violence_is_not(reference):
    def coding(name, **keywords):
        observed = mortflow.read_data(reference / f"data/{name}_causes.csv.gz", causes="cause", **keywords)
        return " ".join(text for text in cautions_of(observed) if "coding" in text)

    assert "In 2013 'mental and nervous' rises" in coding("portugal")
    assert "In 2011 'mental and nervous' rises" in coding("countries", where={"region": "Czechia"})
    assert coding("mexico") == ""


def test_mexicos_estimates_agree_with_its_counts(reference):
    observed = mortflow.read_data(reference / "data/mexico_causes.csv.gz", causes="cause", years=(2006, 2021))
    found = mortflow.summarise(mortflow.estimate(observed, count=100), "standardised_rate", by="cause").sel(level=0.95)
    direct = direct_by_cause(observed, None, standard_of("esp2013"), 1, [0.95]).squeeze("level")
    direct = direct.swap_dims(period="last_year").rename(last_year="year")
    apart = (found.underlying_lower > direct.standardised_rate_upper) | (
        found.underlying_upper < direct.standardised_rate_lower
    )
    assert apart.where(direct.standardised_rate.notnull()).mean(["area", "sex", "year"]).max() <= 0.02
