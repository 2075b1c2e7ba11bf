"""The bounds by the Riesz representer, against sensemakr, algebra and the truth."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit, logit

import pcbridge as pb
from pcbridge._cli.main import commands

from support import adjusting_for, cohort, estimate, quick, small

ORDER = pb.Knowledge([..., ["x"], ["y"]])


def preset(data, outcome="y", **options):
    options = {"knowledge": ORDER, "preset": "robust", "seed": 1, **options}
    return pb.estimate_effect(data, "x", outcome, progress=False, **options)


def shift(result, *strengths, **like):
    """Of the estimate, downwards."""
    return result.estimate - result.sensitivity(*strengths, **like).estimate_range[0]


def straight(n, two_valued, seed=0):
    rng = np.random.default_rng(seed)
    a, b, c, noise = rng.standard_normal((4, n))
    x = 0.4 * a + 0.3 * b + rng.logistic(size=n)
    x = (x > 0) * 1 if two_valued else x
    return pd.DataFrame({"a": a, "b": b, "c": c, "x": x, "y": x + a + b / 2 + noise})


@pytest.mark.parametrize("two_valued", [False, True])
def test_a_linear_model_gives_about_what_sensemakr_does(in_r, two_valued):
    data = straight(5000, two_valued)
    (plain, lower, robustness_value), *theirs, of_both = in_r(
        """
        fit <- lm(y ~ ., d)
        given <- sensemakr(fit, "x", r2dz.x = 0.05, r2yz.dx = 0.1)$bounds
        out(confint(fit)["x", 1], given$adjusted_lower_CI,
            robustness_value(fit, "x", alpha = 0.05))
        both <- ovb_bounds(fit, "x", list(two = c("b", "c")), kd = 1)
        for (one in list(given, ovb_bounds(fit, "x", "b", kd = 2), both))
          out(coef(fit)["x"] - one$adjusted_estimate)
        out(both$adjusted_lower_CI)
        """,
        "sensemakr",
        d=data,
    )
    result = preset(data)
    widened = result.sensitivity(0.05, 0.1)
    assert result.hull[0] - widened.hull[0] == pytest.approx(plain - lower, rel=0.05)
    assert result.robustness_value == pytest.approx(robustness_value, rel=0.05)
    assert [shift(result, 0.05, 0.1)] == pytest.approx(theirs[0], rel=0.05)

    linear = preset(data, estimator=pb.Linear("HC3"), splines=None)
    ours = [
        shift(linear, 0.05, 0.1),
        shift(linear, like="b", times=2),
        shift(linear, like=["c", "b"]),
    ]
    assert ours == pytest.approx(np.ravel(theirs), rel=0.002)
    classical = adjusting_for(["a", "b", "c"], data, "x", "y")
    assert [classical.sensitivity(like=["b", "c"]).hull[0]] == pytest.approx(of_both)
    assert [shift(classical, 0.05, 0.1)] == pytest.approx(theirs[0])


def worst_case(n, among="all", seed=0):
    """The data with u, the bias that u brings, and its two strengths."""
    rng = np.random.default_rng(seed)
    a = rng.standard_normal(n)
    u = rng.choice([-1.0, 1.0], n)
    chance = expit(1.2 * a - 0.5 + 0.3 * u)
    without_u = (expit(1.2 * a - 0.2) + expit(1.2 * a - 0.8)) / 2
    x = (rng.random(n) < chance) * 1

    def representer(level, p):
        weight = level / p - (1 - level) / (1 - p)
        return weight * p / x.mean() if among == "exposed" else weight

    def moved(level):
        return representer(level, chance) - representer(level, without_u)

    y = x + a + moved(x) / 2 + rng.standard_normal(n)
    gain = np.mean(moved(x) ** 2)
    strengths = (
        gain / np.mean(representer(x, chance) ** 2),
        gain / 4 / (gain / 4 + 1),
    )
    effect = 1 + (moved(1) - moved(0))[x >= (among == "exposed")].mean() / 2
    return pd.DataFrame({"a": a, "x": x, "y": y}), effect, strengths


@pytest.mark.parametrize("among", ["all", "exposed"])
@pytest.mark.parametrize(
    "estimator", [None, pb.IPW(), pb.AIPW(repeats=1)], ids=["preset", "IPW", "AIPW"]
)
def test_the_worst_confounder_attains_the_bound(estimator, among):
    """Without u the effect seems to be 1, and the chances are far from straight."""
    data, effect, strengths = worst_case(100_000, among)
    result = preset(data, estimator=estimator, among=among)
    assert shift(result, *strengths) == pytest.approx(effect - 1, rel=0.1)
    assert effect not in result
    assert effect in result.sensitivity(*strengths)


def logistic_chances(covariates, x):
    design = np.column_stack([np.ones(len(x)), covariates])

    def loss(beta):
        return np.mean(np.logaddexp(0, design @ beta) - x * (design @ beta))

    return expit(design @ minimize(loss, np.zeros(design.shape[1]), tol=1e-9).x)


@pytest.mark.parametrize("like", [["a"], ["b"], ["b", "c"]])
def test_a_benchmark_equals_refitting_without_its_columns(like):
    data = straight(20_000, True)
    data["x"] = (
        1.0 * data.a + 0.15 * data.b > logit(np.linspace(0.001, 0.999, 20_000))
    ) * 1
    data["y"] = data.x + data.a * (1 + data.x) + data.b / 2 + np.sin(data.index)
    data = data.sample(frac=1, random_state=0)

    def moments(columns):
        p = logistic_chances(data[columns], data.x)
        squares = 0
        for _, own in data.groupby("x"):
            design = np.column_stack([np.ones(len(own)), own[columns]])
            squares += np.linalg.lstsq(design, own.y, rcond=None)[1].item()
        return np.mean(1 / p + 1 / (1 - p)), squares

    nu2, sigma2 = moments(["a", "b", "c"])
    nu2_without, sigma2_without = moments([c for c in "abc" if c not in like])
    result = preset(data, estimator=pb.GFormula(), splines=None)
    times = (
        1e-6  # so weak that Cinelli and Hazlett's correction for a collider is simple
    )
    found = result.sensitivity(like=like, times=times)
    r2 = 1 - nu2_without / nu2
    assert found.r2_exposure / times == pytest.approx(r2 / (1 - r2), rel=0.1)
    r2 = found.r2_exposure / (times + found.r2_exposure)
    collider = (1 + r2 / np.sqrt(1 - r2)) ** 2
    odds = sigma2_without / sigma2 - 1
    assert found.r2_outcome / times == pytest.approx(collider * odds, rel=0.01)


@pytest.mark.parametrize("kind", ["AIPW", "IPW", "GFormula"])
def test_a_benchmark_has_the_shapes_that_a_learner_sees(kind):
    """The confounder is a product, which no additive model would notice."""
    linear_model = pytest.importorskip("sklearn.linear_model")
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import PolynomialFeatures

    rng = np.random.default_rng(0)
    a, b = rng.uniform(-1.7, 1.7, (2, 5000))
    chance = expit(0.7 * a * b)
    x = (rng.random(5000) < chance) * 1
    y = x + a * b + rng.standard_normal(5000)
    of_outcome, of_exposure = (
        make_pipeline(PolynomialFeatures(2), model)
        for model in (
            linear_model.LinearRegression(),
            linear_model.LogisticRegression(),
        )
    )
    estimator = {
        "AIPW": pb.AIPW(of_outcome, of_exposure, repeats=1),
        "IPW": pb.IPW(of_exposure),
        "GFormula": pb.GFormula(of_outcome),
    }[kind]
    data = pd.DataFrame({"a": a, "b": b, "x": x, "y": y})
    result = preset(data, estimator=estimator, splines=None)
    assert "strongest measured" not in " ".join(str(result).split())
    found = result.sensitivity(like=["a", "b"], times=0.1)
    odds = np.mean(1 / chance + 1 / (1 - chance)) / 4 - 1
    assert found.r2_exposure == pytest.approx(0.1 * odds, rel=0.25)
    assert found.r2_outcome > 0.1 * 0.8


def test_a_ratio_is_the_most_extreme_of_its_two_means():
    """Without covariates the ellipse's axes are σ / √share. Fieller gives tangents."""
    rng = np.random.default_rng(0)
    x = (rng.random(20_000) < 0.3) * 1
    data = pd.DataFrame({"x": x, "y": (rng.random(20_000) < 0.1 + 0.2 * x) * 1})
    low, high = data.groupby("x").y.mean()
    sigma2 = np.mean((data.y - np.where(x, high, low)) ** 2)
    of_low, of_high = 0.05**2 / 0.95 * sigma2 / np.array([1 - x.mean(), x.mean()])
    tangents = np.roots([low**2 - of_low, -2 * low * high, high**2 - of_high])
    results = {
        scale: preset(data, scale=scale)
        for scale in ("difference", "ratio", "odds-ratio")
    }
    ratio = results["ratio"]
    assert ratio.sensitivity(0.05, 0.05).estimate_range == pytest.approx(
        sorted(tangents), rel=1e-3
    )
    assert ratio.e_value > 1
    # No effect is the same on each scale, and so is the confounder that would give it.
    values = [result.robustness_value for result in results.values()]
    assert values == pytest.approx([values[0]] * 3, rel=0.01)
    assert ratio.sensitivity(0.5, 0.5).hull == (0, np.inf)
    assert ratio.sensitivity(0.5, 0.5).estimate_range == (0, np.inf)


def test_the_bound_has_the_error_that_it_shows_over_samples():
    """So strong a confounder makes the error of S far greater than the estimate's."""
    results = [
        adjusting_for(["a"], straight(300, False, k), "x", "y", errors="HC3")
        for k in range(150)
    ]
    widened = [result.sensitivity(0.9, 0.9) for result in results]
    bounds = np.array([one.estimate_range[0] for one in widened])
    errors = (bounds - [one.hull[0] for one in widened]) / 1.97
    assert errors.mean() == pytest.approx(bounds.std(), rel=0.2)
    assert bounds.std() > 2 * np.std([result.estimate for result in results])


def test_a_design_counts_as_its_population():
    data, _, strengths = worst_case(60_000)
    chance = np.where(data.y > 1, 0.9, 0.2)
    is_kept = np.random.default_rng(1).random(len(data)) < chance
    sample = data.assign(w=1 / chance, site=data.index // 10)[is_kept]
    weighted = preset(sample, design=pb.Design("w", "site"))
    assert shift(weighted, *strengths) == pytest.approx(
        shift(preset(data), *strengths), rel=0.05
    )


def test_gaps_and_censoring_leave_the_bound_on_the_estimate():
    data = straight(6000, True)
    rng = np.random.default_rng(1)
    gappy = data.assign(a=data.a.mask(rng.random(6000) < expit(data.y - 2)))
    assert shift(preset(gappy, missing=pb.Impute(3, 3)), 0.1, 0.1) == pytest.approx(
        shift(preset(data), 0.1, 0.1), rel=0.05
    )
    time = rng.exponential(np.exp(0.5 - data.x / 2 - data.a / 2))
    lost = rng.exponential(1, 6000)
    censored = data.assign(y=np.minimum(time, lost), died=time <= lost)
    whole = preset(data.assign(y=(time < 1) * 1))
    assert shift(
        preset(censored, pb.Survival("y", "died", 1)), 0.1, 0.1
    ) == pytest.approx(shift(whole, 0.1, 0.1), rel=0.05)


ESTIMATORS = [pb.Linear("HC3"), pb.GFormula(), pb.IPW(), pb.AIPW(repeats=1)]


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda one: type(one).__name__)
def test_a_category_has_the_bound_of_its_two_levels_shares(estimator):
    rng = np.random.default_rng(0)
    x = rng.choice(["a", "b", "c"], 9000, p=[0.5, 0.2, 0.3])
    a, noise = rng.standard_normal((2, 9000))
    data = pd.DataFrame({"a": a, "x": x, "y": (x == "c") + 2 * noise})
    result = preset(data, estimator=estimator, contrast=("b", "c"), splines=None)
    s = 2 * np.sqrt(1 / 0.2 + 1 / 0.3)
    assert shift(result, 0.1, 0.1) == pytest.approx(s * 0.1 / np.sqrt(0.9), rel=0.03)


@given(st.integers(0, 10**6), st.floats(0, 0.9), st.floats(0, 0.9))
def test_a_stronger_confounder_gives_a_wider_set_in_any_units(seed, first, second):
    data = small(seed)
    options = {"method": pb.NoDiscovery(), "errors": "HC3"}
    result = quick(data, **options)
    weaker, stronger = (result.sensitivity(r2, 0.2) for r2 in sorted([first, second]))
    assert result.sensitivity(0, 0.2).hull == pytest.approx(result.hull)
    assert stronger.hull[0] <= weaker.hull[0] <= result.hull[0]
    assert stronger.hull[1] >= weaker.hull[1] >= result.hull[1]
    rescaled = quick(data.assign(X3=data.X3 / 4 + 9, X5=data.X5 * 10 - 3), **options)
    assert rescaled.sensitivity(max(first, second), 0.2).hull == pytest.approx(
        40 * np.array(stronger.hull)
    )


@pytest.mark.parametrize("r2", [0.02, 0.1, 0.3])
def test_the_union_of_many_sets_is_that_of_each_sets_bounds(r2):
    data = small(3, variables=7, n=1000).rename(columns={"X3": "x", "X7": "y"})
    data["x"] = (data.x + np.sin(data.index) * 3 > 0) * 1
    options = {"estimator": pb.GFormula()}
    result = quick(data, "x", "y", method=pb.NoDiscovery(), **options)
    assert len(result.estimates) == 32
    each = [
        adjusting_for(list(names), data, "x", "y", **options).sensitivity(r2, r2).hull
        for names in result.estimates["adjustment_set"]
    ]
    widened = result.sensitivity(r2, r2)
    assert widened.hull == pytest.approx(
        (np.min(each), np.max(each)), abs=0.01 * widened.length
    )


@pytest.mark.parametrize("scale", ["difference", "ratio"])
@pytest.mark.parametrize("method", [None, pb.Orders()])
def test_the_robustness_value_is_where_the_set_reaches_no_effect(scale, method):
    data = straight(2000, True).assign(y=lambda d: np.exp(d.y / 3) + d.x)
    result = preset(data, scale=scale, method=method, knowledge=None)
    value = result.robustness_value
    assert result.null not in result.sensitivity(0.99 * value, 0.99 * value)
    assert result.null in result.sensitivity(1.01 * value, 1.01 * value)
    summary = " ".join(str(result).split())
    assert f"explain {100 * value:.2g}% of" in summary
    assert "the strongest measured one, a," in summary
    assert "Long story short" in result.methods_text()


def test_the_bounds_are_saved_and_a_new_benchmark_asks_for_the_data(tmp_path):
    data = straight(500, True)
    result = preset(data, scale="difference")
    together = result.sensitivity(like=["a", "b"])
    result.save(tmp_path / "result.json")
    loaded = pb.load(tmp_path / "result.json")
    assert loaded.robustness_value == result.robustness_value
    assert loaded.sensitivity(0.1, 0.2) == result.sensitivity(0.1, 0.2)
    assert loaded.sensitivity(like="c") == result.sensitivity(like="c")
    assert loaded.sensitivity(like=["b", "a"]) == together
    with pytest.raises(pb.InputError, match="data=data"):
        loaded.sensitivity(like=["a", "c"])
    with pytest.raises(pb.InputError, match="not the data"):
        loaded.sensitivity(like=["a", "c"], data=data[:400])
    assert loaded.sensitivity(like=["a", "c"], data=data) == result.sensitivity(
        like=["a", "c"]
    )


def test_each_of_several_results_has_bounds():
    data = cohort()[["age", "site", "x", "y"]]
    options = {"knowledge": ORDER, "preset": "robust", "seed": 1}
    results = pb.estimate_effects(data, ["x"], ["y"], by="site", **options)
    alone = preset(data, where={"site": "n"})
    assert results["x", "y", "n"].sensitivity(like="age") == alone.sensitivity(
        like="age"
    )


def test_the_flags_serve_the_preset(tmp_path):
    data = straight(500, True).assign(y=lambda d: (d.y > 0) * 1)
    data.to_csv(tmp_path / "data.csv", index=False)
    words = "--exposure x --outcome y --tier ... --tier x --tier y --preset robust"
    words += " --scale ratio --hidden 0.8 0.8 --hidden-like a --hidden-like c"
    strong, like = estimate(tmp_path / "data.csv", *words.split())["sensitivity"]
    assert strong["intervals"] == [[0, None]]
    expected = preset(data, scale="ratio").sensitivity(like=["a", "c"])
    assert like["intervals"][0] == pytest.approx(expected.hull)
    done = CliRunner().invoke(
        commands, ["estimate", f"{tmp_path}/data.csv", *words.split()]
    )
    text = " ".join(done.output.split())
    assert "to infinity" in text
    assert "as strong as a, c together" in text
