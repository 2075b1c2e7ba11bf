import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier

import pcbridge as pb

from support import adjusting_for, cohort, fitted, quick, small

# Stacked estimating equations, with a numerical Jacobian.
STACKED = """
X <- model.matrix(~ I(age / 10 - 5) + site, d); k <- ncol(X); w <- d$w / mean(d$w)
A <- as.integer(factor(d[[exposure]], levels)); K <- length(levels)
report <- function(equations, size) {
  total <- function(t) colMeans(w * equations(t))
  slope <- function(t) sapply(1:size, function(j) {
    h <- 1e-6 * (1:size == j); (total(t + h) - total(t - h)) / 2e-6
  })
  t <- c(0.3, 0.3, numeric(size - 2))
  for (step in 1:25) t <- t - solve(slope(t), total(t))
  influence <- -(w * equations(t)) %*% t(solve(slope(t)))[, 1:2]
  m <- t[1:2]
  for (scale in 1:3) {
    g <- list(c(1, 1), 1 / m, 1 / m / (1 - m))[[scale]] * c(-1, 1)
    value <- c(diff(m), m[2] / m[1], exp(diff(qlogis(m))))[scale]
    out(value, sd(influence %*% g) / sqrt(nrow(d)))
  }
}
for (exposed in c(FALSE, TRUE)) {
  report(function(t) {
    p <- plogis(X %*% matrix(t[-(1:2)], k)); target <- if (exposed) A == 2 else 1
    cbind(target * sweep(p, 2, t[1:2]), X * (A == 1) * (d$sick - p[, 1]), X * (A == 2) *
    (d$sick - p[, 2]))
  }, 2 + 2 * k)
  report(function(t) {
    odds <- cbind(1, exp(X %*% matrix(t[-(1:2)], k))); p <- odds / rowSums(odds)
    h <- if (exposed) p[, 2] else 1
    scores <- do.call(cbind, lapply(2:K, function(l) X * ((A == l) - p[, l])))
    cbind(sapply(1:2, function(l) (A == l) * h / p[, l] * (d$sick - t[l])), scores)
  }, 2 + (K - 1) * k)
}
"""


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "exposure, levels, in_r_code",
    [("x", (0, 1), "0:1"), ("arm", ("none", "low"), "c('none', 'low', 'high')")],
)
def test_effects_solve_the_stacked_equations(
    in_r, weighted, exposure, levels, in_r_code
):
    data = cohort(900).assign(w=lambda d: 1 + weighted * (d.index % 4))
    expected = in_r(
        f"exposure <- '{exposure}'; levels <- {in_r_code}\n{STACKED}", d=data
    )
    design = {"design": pb.Design("w")} if weighted else {}
    data = data if weighted else data.drop(columns="w")
    choices = itertools.product(
        ["all", "exposed"], [pb.GFormula, pb.IPW], ["difference", "ratio", "odds-ratio"]
    )
    for (among, kind, scale), numbers in zip(choices, expected, strict=True):
        estimator = kind(contrast=levels, scale=scale, among=among)
        result = adjusting_for(
            ["age", "site"], data, exposure, "sick", estimator=estimator, **design
        )
        # scikit-learn stops at a gradient of 1e-4.
        assert fitted(result) == pytest.approx(numbers, rel=2e-3, abs=2e-4)


@pytest.mark.parametrize("among", ["all", "exposed"])
@pytest.mark.parametrize("exposure, levels", [("x", (1, 0)), ("arm", ("none", "low"))])
def test_in_a_saturated_model_aipw_is_the_same_as_weighting(among, exposure, levels):
    """Both then have the efficient influence function; only the folds differ."""
    options = {"contrast": levels, "scale": "ratio", "among": among}
    data = cohort(20_000)
    aipw, ipw = (
        fitted(
            adjusting_for(["site"], data, exposure, "sick", estimator=kind(**options))
        )
        for kind in (pb.AIPW, pb.IPW)
    )
    assert aipw == pytest.approx(ipw, rel=0.005)


def test_a_users_classifier_serves_three_levels():
    learner = LogisticRegression(C=1e6, tol=1e-9, max_iter=999)
    levels = ("none", "low")
    own, usual = (
        adjusting_for(["age"], cohort(), "arm", "y", estimator=pb.IPW(m, levels))
        for m in (learner, None)
    )
    assert fitted(own) == pytest.approx(fitted(usual), rel=1e-4)


def test_a_ratio_is_on_the_log_scale_throughout():
    data = cohort().assign(sick=lambda d: d.sick + 1).drop(columns="y")
    result = quick(data, "x", "sick", estimator=pb.GFormula(scale="ratio"))
    rows = result.estimates
    risks = cohort().groupby("x")["sick"].mean()
    np.testing.assert_allclose(rows["lower"] * rows["upper"], rows["estimate"] ** 2)
    assert result.null == 1 and result.crude[0] == pytest.approx(risks[1] / risks[0])
    assert "multiplies the probability that sick is 2" in " ".join(str(result).split())
    assert result.plot().axes[0].get_xscale() == "log"


@pytest.mark.parametrize(
    "make, exposure, message",
    [
        (lambda: pb.Linear(scale="ratio"), "x", "use GFormula, IPW or AIPW"),
        (lambda: pb.Linear(among="exposed"), "x", "use GFormula, IPW or AIPW"),
        (lambda: pb.IPW(scale="odds-ratio"), "x", "two-valued outcome or a risk"),
        (
            lambda: pb.GFormula(contrast=(40, 50), among="exposed"),
            "age",
            "among='exposed' needs",
        ),
    ],
)
def test_an_effect_that_is_not_defined_is_refused(make, exposure, message):
    with pytest.raises(pb.InputError, match=message):
        quick(cohort(), exposure, "y", estimator=make())


def test_a_learner_must_take_the_weights():
    estimator = pb.AIPW(exposure_learner=KNeighborsClassifier())
    with pytest.raises(pb.InputError, match="no sample_weight"):
        quick(cohort(), "x", "y", estimator=estimator, design=pb.Design("age"))


class Statsmodels:
    def prepare(self, data, exposure, outcome):
        def fit(names):
            model = sm.OLS(
                data[outcome], sm.add_constant(data[[exposure, *names]])
            ).fit()
            return model.params[exposure], model.bse[exposure]

        return fit


def test_a_users_estimator_is_run_and_pooled_like_the_others():
    data = small().assign(X1=lambda d: d.X1.mask(d.index < 40))
    own, usual = (
        quick(data, estimator=e, missing=pb.Impute(3, 2))
        for e in (Statsmodels(), pb.Linear())
    )
    np.testing.assert_allclose(own.intervals, usual.intervals)
    assert "Statsmodels estimator" in str(own) and own.robustness_value is None


@pytest.mark.parametrize("answer", [1.0, (1, -1), (np.nan, 1), None])
def test_a_users_estimator_must_give_two_numbers(answer):
    faulty = type("Faulty", (), {"prepare": lambda *_: lambda names: answer})
    with pytest.raises(pb.InputError, match="Faulty gave"):
        quick(small(), estimator=faulty())


NSW = {
    "knowledge": pb.Knowledge([..., ["treat"], ["re78"]]),
    "method": pb.Resample(10, engine="native"),
}


@pytest.mark.parametrize("kind", [pb.Linear, pb.GFormula, pb.IPW, pb.AIPW])
def test_nsw_is_warned_of_beside_the_interval(public_table, kind):
    result = quick(public_table("nsw"), "treat", "re78", estimator=kind(), **NSW)
    assert str(result).split("\n")[1].startswith("WARNING. Poor overlap")
    assert "among='exposed'" in result.warnings[0] and result.overlap.unmatched > 0.5
    # AIPW clips a propensity at the level below which a row has no counterpart.
    expected = result.overlap.unmatched if kind is pb.AIPW else 0
    assert result.overlap.clipped == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("kind", [pb.IPW, pb.AIPW])
def test_among_the_exposed_nsw_holds_the_experiments_answer(public_table, kind):
    result = quick(
        public_table("nsw"),
        "treat",
        "re78",
        estimator=kind(among="exposed"),
        **NSW,
    )
    assert 1794 in result
    assert "counterpart" not in " ".join(result.warnings)


def test_a_rare_exposure_alone_is_not_poor_overlap():
    data = small(n=20_000).assign(X3=lambda d: (d.index % 200 == 0) * 1)
    result = quick(data)
    assert not result.warnings and result.overlap.sizes == (19_900, 100)
    assert result.overlap.effective_sizes == pytest.approx((19_900, 100), rel=0.1)


def test_very_few_exposed_rows_or_events():
    data = small().assign(
        X3=lambda d: (d.index == 5) * 1, X5=lambda d: (d.index < 20) * 1
    )
    result = quick(data)
    assert "one row is exposed" in result.warnings[0]
    assert "is 1 in only 20 of the rows" in str(result.notes)


def test_small_groups_are_noted_for_the_model_based_estimators():
    data = small(variables=10, n=600).assign(
        X9=lambda d: d.index % 15 == 0, X10=lambda d: d.index % 15 == 1
    )
    result = adjusting_for(list(data)[:8], data, "X9", "X10", estimator=pb.GFormula())
    assert "40 rows, for models with up to 8 columns" in str(result.notes)
    assert "is 1 in only 0 of the exposed rows" in str(result.warnings)


def test_a_level_that_is_absent_is_not_taken_for_a_position():
    data = cohort().assign(x=lambda d: (d.x + 1).astype("category"))
    with pytest.raises(pb.InputError, match="does not fit"):
        quick(data, "x", "y", estimator=pb.Linear(contrast=(0, 1)))
