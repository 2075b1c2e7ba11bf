"""Learners that are not calibrated, and AIPW's splits."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

import pcbridge as pb

from support import adjusting_for, cohort, fitted

BALANCED = LogisticRegression(class_weight="balanced")


def fit(estimator, data=None, outcome="y", **options):
    data = cohort(2000) if data is None else data
    return adjusting_for(
        ["age"],
        data[["age", "x", outcome]],
        "x",
        outcome,
        estimator=estimator,
        **options,
    )


@pytest.mark.parametrize(
    "make, setting",
    [
        (lambda: pb.GFormula(BALANCED), "class_weight='balanced'"),
        (lambda: pb.IPW(make_pipeline(StandardScaler(), BALANCED)), "class_weight"),
        (lambda: pb.AIPW(RandomForestClassifier(class_weight={0: 3})), "class_weight"),
        (lambda: pb.AIPW(None, GaussianNB(priors=[0.5, 0.5])), "priors"),
        (lambda: pb.GFormula(LinearRegression(fit_intercept=False)), "fit_intercept"),
    ],
)
def test_a_tilted_learner_is_refused_by_its_setting(make, setting):
    with pytest.raises(pb.InputError, match=f"has {setting}"):
        make()


@pytest.mark.parametrize(
    "estimator",
    [
        pb.AIPW(None, CalibratedClassifierCV(BALANCED), repeats=1),
        pb.GFormula(make_pipeline(PolynomialFeatures(), Ridge(fit_intercept=False))),
        pb.IPW(LogisticRegression()),
    ],
)
def test_a_calibrated_one_agrees_with_the_default_in_silence(estimator):
    result = fit(estimator)
    estimate, error = fitted(fit(type(estimator)()))
    assert abs(result.estimate - estimate) < error / 2
    assert "off on average" not in str(result.warnings)


@pytest.mark.parametrize(
    "estimator",
    [
        pb.GFormula(Ridge(1000)),
        pb.AIPW(
            None,
            GridSearchCV(LogisticRegression(), {"class_weight": [{0: 1, 1: 4}]}, cv=2),
            repeats=1,
        ),
    ],
)
def test_one_that_only_its_fit_betrays_is_a_warning(estimator):
    assert "off on average" in str(fit(estimator).warnings)


def wide(n=1500, columns=30):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(n, columns))
    x = rng.random(n) < expit(0.2 * z.sum(axis=1))
    y = x + 0.2 * z.sum(axis=1) + rng.normal(size=n)
    return pd.DataFrame(z).add_prefix("z").assign(x=x, y=y)


def test_repeated_splits_steady_the_estimate_among_many_covariates():
    data = wide()
    names = list(data.columns[:-2])

    def over_seeds(estimator, count):
        results = (
            adjusting_for(names, data, "x", "y", estimator=estimator, seed=s)
            for s in range(count)
        )
        return np.transpose([fitted(result) for result in results])

    estimates, errors = over_seeds(pb.AIPW(), 6)
    once, _ = over_seeds(pb.AIPW(repeats=1), 30)
    _, best_error = fitted(adjusting_for(names, data, "x", "y", estimator=pb.IPW()))
    assert estimates.std() < 0.15 * errors.mean() < 0.15 * 1.15 * best_error
    assert estimates.std() < 0.7 * once.std()


def test_a_rare_exposure_is_not_clipped_into_a_short_interval():
    """With no confounding, the error is that of a difference of two means."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(20_000, 2)), columns=["age", "y"])
    data["x"] = data.index % 250 == 0
    expected = np.sqrt((data.groupby("x").y.var() / data.groupby("x").size()).sum())
    _, error = fitted(fit(pb.AIPW(repeats=1), data))
    assert error == pytest.approx(expected, rel=0.1)
