import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pcbridge as pb

from support import adjusting_for, fitted, quick, rscript, small

EVERY_SET = pb.NoDiscovery()


def test_estimates_and_errors_equal_lm(r, tmp_path):
    data = small(variables=7) * [1e-3, 1, 50, 1e4, 1, 1, 1] + 5
    data.to_csv(tmp_path / "data.csv", index=False, float_format="%.17g")
    rows = quick(data, method=EVERY_SET).estimates
    code = (
        'l <- readLines("stdin"); d <- read.csv(l[1]); for (f in l[-1]) '
        'cat(sprintf("%.17g", coef(summary(lm(f, d)))[2, 1:2]), fill = TRUE)'
    )
    formulas = [" + ".join(["X5 ~ X3", *names]) for names in rows["adjustment_set"]]
    lines = rscript("-e", code, lines=[tmp_path / "data.csv", *formulas])
    assert len(lines) == 32
    theirs = np.array([line.split() for line in lines], float)
    np.testing.assert_allclose(rows[["estimate", "std_error"]], theirs, rtol=1e-10)


@pytest.mark.parametrize("errors, kind", [("HC3", "HC3"), ("classical", "nonrobust")])
def test_errors_equal_statsmodels_with_a_category(errors, kind):
    data = small().assign(site=list("abc") * 100)
    data["X5"] *= 1 + data["X3"].abs()
    for row in quick(
        data, method=EVERY_SET, estimator=pb.Linear(errors)
    ).estimates.itertuples():
        design = pd.get_dummies(data[["X3", *row.adjustment_set]], drop_first=True)
        fit = sm.OLS(data["X5"], sm.add_constant(design * 1.0)).fit(cov_type=kind)
        expected = fit.params["X3"], fit.bse["X3"]
        assert (row.estimate, row.std_error) == pytest.approx(expected, rel=1e-10)


def test_a_contrast_scales_the_slope():
    low, high = quick(small()).hull
    result = quick(small(), estimator=pb.Linear(contrast=(3, 1)))
    assert result.hull == pytest.approx((-2 * high, -2 * low))
    assert "Changing X3 from 3 to 1" in str(result)


def test_hc3_equals_statsmodels_over_several_blocks_of_rows_with_earlier_tiers():
    data = small(variables=7, n=1300)
    data["X7"] *= 1 + data["X4"].abs()
    knowledge = pb.Knowledge(tiers=[["X1", "X2"], ..., ["X7"]])
    result = quick(
        data,
        "X4",
        "X7",
        method=EVERY_SET,
        estimator=pb.Linear("HC3"),
        knowledge=knowledge,
    )
    assert len(result.estimates) == 8
    for row in result.estimates.itertuples():
        design = sm.add_constant(data[["X4", *row.adjustment_set]])
        expected = sm.OLS(data["X7"], design).fit(cov_type="HC3").bse["X4"]
        assert row.std_error == pytest.approx(expected, rel=1e-10)


def test_a_row_alone_in_a_covariates_category_adds_nothing_to_hc3():
    data = small().assign(site=["alone", *"ab" * 149, "a"])
    options = {"exposure": "X3", "outcome": "X5", "estimator": pb.Linear("HC3")}
    with_it = adjusting_for(["X1", "site"], data, **options)
    without_it = adjusting_for(["X1", "site"], data[1:], **options)
    assert fitted(with_it) == pytest.approx(fitted(without_it), rel=1e-9)


def test_hc3_is_refused_where_one_row_decides_the_effect():
    data = small().assign(X3=[1] + [0] * 299)
    with pytest.raises(pb.InputError, match="one row alone decides"):
        quick(data, method=EVERY_SET, estimator=pb.Linear("HC3"))
