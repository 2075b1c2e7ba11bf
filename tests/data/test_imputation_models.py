"""The imputation holds the analysis: its level, its follow-up, and its curves."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from meetings import analyse, schools, undated, varying

import pcbridge as pb
from pcbridge._data.imputation import chained
from pcbridge._data.imputation.predictors import Terms
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import prepare
from pcbridge._numerics.cox import RiskSets, fit_cox

from support import cohort, fitted, quick, small

QUICK = pb.Impute(3, 2)


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    "make",
    [
        lambda: schools(rng(), "x", count=2000),
        lambda: schools(rng(), "c", uneven=True, count=2000),
        lambda: undated(rng(), n=30_000),
        lambda: undated(rng(), "mean-time", n=30_000),
        lambda: varying(rng(), n=30_000),
    ],
    ids=["school's exposure", "school's confounder", "risk", "mean time", "varying"],
)
def test_the_true_effect_is_found(make):
    case = make()
    case.options["missing"] = QUICK
    estimate, error = fitted(analyse(case, 0))
    assert abs(estimate - case.effect) < 3.5 * error < 0.15 * abs(case.effect)


def test_a_death_without_a_date_stays_a_death():
    case = undated(rng(), n=400)
    stack = prepare(case.data, Handling(QUICK, survivals=(case.outcome,)))
    (follow_up,) = stack.follow_ups[0]
    np.testing.assert_array_equal(follow_up.status, case.data["died"])
    assert set(follow_up.times[case.data["died"]]) <= set(case.data.query("died").y)


def test_a_missing_status_follows_its_time():
    """All who reach the end of the study are censored, and nobody else is."""
    time = rng().exponential(5, 1000)
    data = small(variables=3, n=1000).assign(X3=time.clip(max=6), died=time < 6)
    gappy = data.assign(died=data.died.astype(float).mask(data.index % 4 == 0))
    outcome = pb.Survival("X3", "died", 4)
    (follow_up,) = prepare(gappy, Handling(QUICK, survivals=(outcome,))).follow_ups[0]
    assert (follow_up.status == data.died).mean() > 0.99


def test_times_can_be_imputed_where_nobody_is_censored():
    data = small(variables=3).assign(X3=lambda d: np.exp(d.X3), died=1.0)
    outcome = pb.Survival("X3", "died", 1)
    gappy = data.assign(
        X3=data.X3.mask(data.index % 9 == 0), died=data.died.mask(data.index % 7 == 0)
    )
    whole = quick(data, "X2", outcome)
    assert whole.estimate in quick(gappy, "X2", outcome, missing=QUICK)


def test_deaths_that_all_lack_a_date_are_refused():
    case = undated(rng(), n=400)
    data = case.data.assign(y=lambda d: d.y.mask(d.died))
    with pytest.raises(pb.InputError, match="only 0 have a time in 'y'"):
        quick(data, "x", case.outcome, missing=QUICK)


def test_dropping_deaths_without_a_date_is_a_warning():
    case = undated(rng(), n=400)
    result = quick(case.data, "x", case.outcome, missing="drop")
    assert "of the events lack a time" in str(result.warnings)


def test_too_few_clusters_with_a_value_are_refused():
    case = schools(rng(), "x", count=11)
    with pytest.raises(pb.InputError, match="'x' is constant within clusters"):
        analyse(case, 0)


def test_a_column_that_is_mostly_blank_is_a_warning():
    data = cohort().assign(site=lambda d: d.site.where(d.index % 5 == 0))
    warned = str(quick(data, "x", "y", missing=QUICK).warnings)
    assert "80% of 'site' is imputed" in warned
    assert "exclude=['site']" in warned


def test_a_masked_exposure_is_kept_among_many_columns():
    """Confounding hides x from y, so over a hundred other columns look stronger."""
    draws = rng().normal(size=(6000, 122))
    data = pd.DataFrame(draws[:, :120]).add_prefix("z")
    data["x"] = data["z0"] + draws[:, 120]
    data["y"] = (
        0.5 * data.x - data.z0 + 0.3 * draws[:, 1:120].sum(axis=1) + draws[:, 121]
    )
    data.loc[3000:, "y"] = np.nan
    known = pb.Knowledge([..., ["x"], ["y"]])
    result = quick(
        data, "x", "y", knowledge=known, method=pb.NoDiscovery(), missing=QUICK
    )
    estimate, error = fitted(result)
    assert abs(estimate - 0.5) < 3.5 * error < 0.15


def test_only_the_imputed_cells_are_kept():
    data = small(n=20_000).assign(X1=lambda d: d.X1.mask(d.index % 100 == 0))
    prepare(data, Handling(QUICK))  # so that nothing is imported while it is traced
    tracemalloc.start()
    stack = prepare(data, Handling(pb.Impute(50, 1)))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(stack.tables) == 50
    assert kept < 10 * data["X1"].nbytes


def test_what_cannot_fit_is_refused_and_the_advice_fits(monkeypatch):
    monkeypatch.setattr(chained, "memory_limit", lambda: 100_000)
    data = small(n=2000).assign(X1=lambda d: d.X1.mask(d.index % 4 == 0))
    with pytest.raises(pb.TooLarge, match="of memory") as caught:
        quick(data, missing=pb.Impute(1000))
    (remedy,) = caught.value.remedies
    advised = pb.Impute(**dict(remedy.options), iterations=1)
    assert quick(data, missing=advised).imputation.imputations == advised.imputations


@pytest.mark.parametrize("own", [[1, 2], [3], [4, 5]])
def test_slopes_are_the_change_in_the_linear_predictor(own):
    terms = Terms(
        np.arange(6), True, exposure=np.array([1, 2]), modifiers=np.array([3, 4])
    )
    matrix, change = rng().normal(size=(2, 7, 6))
    coefficients = rng().normal(size=(3, 10))
    rows = np.arange(7)
    moved = matrix.copy()
    moved[:, own] += change[:, own]
    expected = coefficients @ (terms.design(moved, rows) - terms.design(matrix, rows)).T
    slopes = terms.slopes(coefficients, matrix, rows, np.array(own))
    np.testing.assert_allclose((slopes * change[:, own]).sum(axis=2), expected)


def test_the_cox_model_is_that_of_survival(in_r):
    data = undated(rng(), n=300).data.dropna().assign(y=lambda d: np.ceil(d.y))
    data = data.assign(w=1 + data.index % 3, died=data.died * 1)
    beta, baseline = in_r(
        """
        fit <- coxph(Surv(y, died) ~ x + z, d, weights = w, ties = "breslow")
        out(coef(fit))
        out(unique(basehaz(fit, centered = FALSE)$hazard))
        """,
        "survival",
        d=data,
    )
    risk_sets = RiskSets(data.y.to_numpy(), data.died.to_numpy(bool))
    fit = fit_cox(data[["x", "z"]].to_numpy(), risk_sets, data.w.to_numpy(float), 0)
    np.testing.assert_allclose(fit.coefficients, beta, rtol=1e-7)
    np.testing.assert_allclose(fit.baseline.cumsum(), baseline, rtol=1e-7)
