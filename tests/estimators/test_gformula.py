import numpy as np
import pandas as pd
import pytest

import pcbridge as pb

from support import adjusting_for, cohort, fitted

# Standardisation with glm. The influence values come from R's own leverages.
IN_R = """
d$curve <- ns(d$age, df = 4)
formulas <- list(
  all = ~ x * (curve + site), straight = ~ curve + x * (age + site),
  none = ~ x + curve + site
)
for (formula in formulas) {
  design <- function(data) model.matrix(formula, data)
  kept <- with(qr(design(d)), pivot[seq_len(rank)])
  X <- design(d)[, kept]
  fit <- glm(d[[outcome]] ~ X - 1, family, control = list(epsilon = 1e-14))
  bread <- summary(fit)$cov.unscaled
  left_out <- residuals(fit, "response") / (1 - hatvalues(fit))
  at <- function(level) {
    Z <- design(within(d, x <- level))[, kept]
    eta <- drop(Z %*% coef(fit))
    slope <- colSums(family$mu.eta(eta) * Z)
    family$linkinv(eta) + left_out * drop(X %*% bread %*% slope)
  }
  predicted <- function(level) {
    family$linkinv(design(within(d, x <- level))[, kept] %*% coef(fit))
  }
  out(mean(predicted(1) - predicted(0)), sd(at(1) - at(0)) / sqrt(nrow(d)))
}
"""


@pytest.mark.parametrize(
    "outcome, family, tolerance",
    [("y", "gaussian", 1e-6), ("sick", "binomial", 1e-3)],  # Newton stops early
)
def test_each_kind_of_interaction_equals_glm_with_hc3(in_r, outcome, family, tolerance):
    data = cohort(900)
    expected = in_r(
        f"outcome <- '{outcome}'; family <- {family}()\n{IN_R}", "splines", d=data
    )
    for kind, numbers in zip(["all", "straight", "none"], expected, strict=True):
        estimator = pb.GFormula(errors="HC3", interactions=kind)
        result = adjusting_for(
            ["age", "site"], data, "x", outcome, estimator=estimator, splines=["age"]
        )
        assert fitted(result) == pytest.approx(numbers, rel=tolerance)


def test_without_interactions_it_is_the_regressions_coefficient():
    one_model, linear = (
        adjusting_for(["age", "site"], cohort(), "arm", "y", estimator=estimator)
        for estimator in (
            pb.GFormula(contrast=("none", "low"), errors="HC3", interactions="none"),
            pb.Linear(contrast=("none", "low"), errors="HC3"),
        )
    )
    estimate, std_error = fitted(linear)
    assert fitted(one_model)[0] == pytest.approx(estimate, rel=1e-6)
    # The influence values are centred, and their variance is over n − 1.
    assert fitted(one_model)[1] == pytest.approx(std_error, rel=2e-3)


def test_a_row_that_alone_stands_for_a_category_counts_in_the_error():
    """Half of the rows are predicted from it, so the error is half of its noise."""
    rng = np.random.default_rng(0)
    data = {
        "site": np.repeat([0, 1], 200),
        "x": np.zeros(400),
        "y": rng.normal(size=400),
    }
    data["x"][:100] = 1
    data["x"][-1] = 1
    result = adjusting_for(
        ["site"], pd.DataFrame(data), "x", "y", estimator=pb.GFormula(errors="HC3")
    )
    assert fitted(result)[1] == pytest.approx(0.5, rel=0.15)


def test_hc3_is_refused_with_a_design():
    with pytest.raises(pb.InputError, match="cannot take a design"):
        adjusting_for(
            ["age"],
            cohort().assign(w=1.0),
            "x",
            "y",
            estimator=pb.GFormula(errors="HC3"),
            design=pb.Design("w"),
        )


def with_an_unexposed_site(names):
    """The effect is 1, and nobody is exposed at the site with the highest outcome."""
    rng = np.random.default_rng(0)
    site = rng.integers(len(names), size=6000)
    x = rng.binomial(1, 0.4 * (site > 0))
    y = rng.normal(x + 3 * (site == 0) + site)
    return pd.DataFrame({"site": np.array(names)[site], "x": x, "y": y})


@pytest.mark.parametrize("names", ["abc", "ab", (0, 1)])
def test_a_level_that_one_group_lacks_gets_the_average_effect_by_any_name(names):
    first, renamed = (
        fitted(
            pb.estimate_effect(
                with_an_unexposed_site(list(order)),
                "x",
                "y",
                knowledge=pb.Knowledge([["site"], ["x"], ["y"]]),
                preset="robust",
            )
        )
        for order in (names, names[::-1])
    )
    assert first == pytest.approx(renamed, rel=1e-5)
    assert abs(first[0] - 1) < 3 * first[1] < 0.15


def test_a_model_for_each_group_warns_of_that_level():
    data = with_an_unexposed_site(list("abc"))
    result = adjusting_for(["site"], data, "x", "y", estimator=pb.GFormula())
    assert "interactions='straight'" in str(result.warnings)
    of_exposed = pb.GFormula(among="exposed")
    assert not adjusting_for(["site"], data, "x", "y", estimator=of_exposed).warnings
