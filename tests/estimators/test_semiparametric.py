import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import pcbridge as pb

ESTIMATORS = [pb.GFormula(), pb.IPW(), pb.AIPW()]


def draw(n, seed=0, pull=1.0):
    """The effect of x on y is 1, and that on `sick` is a risk difference of 0.3."""
    rng = np.random.default_rng(seed)
    a = rng.normal(size=n)
    x = rng.random(n) < expit(pull * a)
    y = x * (1 + a) + 2 * a + rng.normal(size=n)
    sick = rng.random(n) < 0.3 * x + 0.6 * expit(a)
    return pd.DataFrame({"a": a, "x": x, "y": y, "sick": sick})


def fit(data, estimator, outcome="y", **options):
    return pb.estimate_effect(
        data[["a", "x", outcome]],
        "x",
        outcome,
        knowledge=pb.Knowledge([["a"], ["x"], [outcome]]),
        method=pb.NoDiscovery(),
        estimator=estimator,
        seed=1,
        **options,
    )


def numbers(*arguments):
    return fit(*arguments).estimates.loc[0, ["estimate", "std_error"]].tolist()


@pytest.mark.parametrize("outcome, effect", [("y", 1), ("sick", 0.3)])
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_the_effect_is_recovered(estimator, outcome, effect):
    estimate, error = numbers(draw(20_000), estimator, outcome)
    assert abs(estimate - effect) < 4 * error < 0.25 * effect


@pytest.mark.parametrize("outcome", ["y", "sick"])
@pytest.mark.parametrize("estimator", ESTIMATORS[:2], ids=repr)
def test_the_error_equals_the_jackknife_of_the_whole_fit(estimator, outcome):
    data = draw(300, pull=0.5)
    left_out = [numbers(data.drop(row), estimator, outcome)[0] for row in data.index]
    jackknife = np.sqrt(299 * np.var(left_out))
    assert numbers(data, estimator, outcome)[1] == pytest.approx(jackknife, rel=0.06)


def test_aipw_needs_only_one_right_model():
    data = draw(40_000, pull=0.6)
    outcome = DummyRegressor()
    exposure = DummyClassifier()
    for one_wrong in (pb.AIPW(outcome, None), pb.AIPW(None, exposure)):
        assert numbers(data, one_wrong)[0] == pytest.approx(1, abs=0.08)
    assert numbers(data, pb.AIPW(outcome, exposure))[0] > 2


def test_random_learners_follow_the_seed():
    forests = pb.AIPW(RandomForestRegressor(5), RandomForestClassifier(5))
    assert numbers(draw(200), forests) == numbers(draw(200), forests)


def test_a_contrast_on_a_curve():
    data = draw(5000).assign(
        x=lambda d: d.a + np.random.default_rng(1).normal(size=5000)
    )
    data["y"] = data.x**2 + data.a + np.random.default_rng(2).normal(size=5000)
    curve = make_pipeline(PolynomialFeatures(2), LinearRegression())
    estimate, error = numbers(data, pb.GFormula(curve, contrast=(1, 2)))
    assert abs(estimate - 3) < 4 * error < 0.15


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_poor_overlap_gets_a_note(estimator):
    assert "Poor overlap" in fit(draw(1000, pull=5), estimator).notes[0]
    assert not fit(draw(1000, pull=0.5), estimator).notes


def test_pairings_without_a_valid_error_are_refused():
    with pytest.raises(pb.InputError, match="no valid standard error.*AIPW"):
        pb.GFormula(RandomForestRegressor())
    with pytest.raises(pb.InputError, match="no valid standard error.*AIPW"):
        pb.IPW(RandomForestClassifier())
    continuous = draw(100).assign(x=np.arange(100) / 2)
    for estimator in ESTIMATORS:
        with pytest.raises(pb.InputError, match="contrast"):
            fit(continuous, estimator)


@pytest.mark.parametrize("kind", [pb.Linear, pb.GFormula, pb.IPW, pb.AIPW])
def test_labels_name_the_contrast_and_the_event(kind):
    data = draw(500)
    data["x"] = np.where(data.x, "drug", "placebo")
    data["sick"] = np.where(data.sick, "case", "control")
    usual = fit(data, kind(), "sick")
    turned = fit(data, kind(contrast=("placebo", "drug")), "sick")
    assert turned.hull == pytest.approx((-usual.hull[1], -usual.hull[0]))
    words = "from placebo to drug changes the probability that sick is control"
    assert words in " ".join(str(turned).split())
    with pytest.raises(pb.InputError, match="values are .'drug', 'placebo'."):
        fit(data, kind(contrast=(1, 2)))
