"""Each warning appears where the paper's analysis is the wrong tool, and only there."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pcbridge as pb

from support import adjusting_for, quick, small

IN_ORDER = pb.Knowledge([..., ["X4"], ["X5"]])


def warning_with(words, result):
    return next((text for text in result.warnings if words in text), "")


def numbers_in(text):
    return [float(number) for number in re.findall(r"-?\d+\.\d+", text)]


def regression(data, *covariates, errors="nonrobust"):
    design = sm.add_constant(data[["X4", *covariates]])
    return sm.OLS(data["X5"], design).fit(cov_type=errors, use_t=False)


@pytest.mark.parametrize("method", [pb.Resample(engine="native"), pb.Orders()])
def test_a_settled_set_is_given_with_its_ordinary_interval(method):
    result = quick(small(), "X4", knowledge=IN_ORDER, method=method)
    fit = regression(small(), "X1", "X2", "X3")
    expected = [fit.params["X4"], *fit.conf_int().loc["X4"]]
    said = numbers_in(warning_with("already settles", result))
    assert said == pytest.approx(expected, abs=5e-4)


def test_the_preset_is_advised_only_where_it_would_change_the_analysis():
    by_default = pb.estimate_effect(small(), "X4", "X5", knowledge=IN_ORDER, seed=1)
    assert "preset='robust'" in warning_with("already settles", by_default)
    by_choice = quick(small(), "X4", knowledge=IN_ORDER, method=pb.Orders())
    advice = warning_with("already settles", by_choice)
    assert "preset" not in advice and "method=pb.NoDiscovery()" in advice
    assert not quick(
        small(), "X4", knowledge=IN_ORDER, method=pb.NoDiscovery()
    ).warnings


def test_unequal_variances_give_the_ratio_of_the_errors():
    data = small(n=2000)
    data["X5"] += np.random.default_rng(0).normal(size=2000) * data["X4"] ** 2
    robust, classical = (
        regression(data, "X1", errors=errors).bse["X4"]
        for errors in ("HC3", "nonrobust")
    )
    result = adjusting_for(["X1"], data, "X4", "X5")
    said = numbers_in(warning_with("robust standard errors", result))
    assert said == [round(robust / classical, 1)]
    mended = adjusting_for(["X1"], data, "X4", "X5", estimator=pb.Linear("HC3"))
    assert "robust standard errors" not in str(mended.warnings)


def test_a_weak_confounder_that_the_search_drops_is_found_among_the_earlier_tiers():
    """Its correlation with the exposure has z = 2.2, which PC takes for none."""
    noise = np.random.default_rng(0).standard_normal((900, 4))
    z, other, x, y = 30 * np.linalg.qr(noise - noise.mean(axis=0))[0].T
    x = x + 2.2 / 30 * z
    data = pd.DataFrame({"X1": z, "X2": other, "X4": x, "X5": x + 2 * z + y})
    options = {"knowledge": pb.Knowledge([["X1"], ..., ["X5"]]), "exposure": "X4"}
    result = quick(data, method=pb.Naive(engine="native"), **options)
    estimate, *_ = numbers_in(warning_with("adding the earlier tiers", result))
    assert estimate == pytest.approx(1) and 1 not in result
    mended = quick(
        data, method=pb.Naive(engine="native"), adjustment="parents+earlier", **options
    )
    assert not mended.warnings


def test_orders_says_when_a_chance_independence_may_have_shortened_it():
    """X2 and X3 are uncorrelated, which alone makes X2 → X4 ← X3 the best order."""
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((30_000, 4)) * rng.lognormal(0, 0.4, (30_000, 1))
    a, b, c, y = 50 * np.linalg.qr(noise - noise.mean(axis=0))[0].T
    data = pd.DataFrame({"X2": a, "X3": b, "X4": a + b + c, "X5": 2 * a + b + c + y})
    result = quick(data, "X4", method=pb.Orders())
    assert "cautious=True" in warning_with("one or two independences", result)
    cautious = quick(data, "X4", method=pb.Orders(cautious=True))
    crude, _, _ = cautious.crude  # the effect if X4 comes first
    assert crude in cautious
    assert not warning_with("independences", cautious)


@pytest.mark.parametrize("method", [pb.Resample(engine="native"), pb.Orders()])
def test_the_papers_data_sets_seldom_get_a_warning(method):
    samples = [pb.simulate.draw(seed=seed) for seed in range(100)]
    results = [
        quick(s.data, s.exposure, s.outcome, knowledge=s.knowledge, method=method)
        for s in samples
    ]
    assert sum(bool(result.warnings) for result in results) <= 5


def test_where_the_sets_disagree_the_headline_is_their_range(tmp_path):
    data = small(n=5000)
    result = quick(data, method=pb.NoDiscovery())
    result.report(tmp_path / "report.html")
    (headline,) = re.findall(
        '"range">(.*?)[(]', (tmp_path / "report.html").read_text("utf-8")
    )
    assert numbers_in(headline) == pytest.approx(result.estimate_range, abs=5e-3)
    assert "Estimates run from" in str(result) and "Estimate:" not in str(result)
    assert "Estimate:" in str(adjusting_for(["X1"], data, "X3", "X5"))


def test_a_comparison_that_the_estimator_refuses_is_left_out():
    class RefusesNoAdjustment:
        def prepare(self, data, exposure, outcome):
            return lambda names: (1.0, 0.1) if names else (np.nan, np.nan)

    options = {"estimator": RefusesNoAdjustment()}
    result = adjusting_for(["X1"], small(), "X3", "X5", **options)
    assert result.estimate == 1 and result.crude is None and "Crude" not in str(result)
    with pytest.raises(pb.InputError, match="finite"):
        adjusting_for([], small(), "X3", "X5", **options)
