import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import pcbridge as pb
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import prepare
from pcbridge._discovery.independence.interface import Correlations

from support import adjusting_for, cohort, fitted, quick, small


def statistic(data, splines=()):
    return Correlations(prepare(data, Handling(splines=splines)).moments).one


def test_the_statistic_is_that_of_manova_and_anova(in_r):
    data = cohort()
    (expected,) = in_r(
        """
        z <- function(f, a, b) -qnorm(pf(f, a, b, lower.tail = FALSE) / 2)
        wilks <- function(formula) {
          row <- head(tail(summary(manova(formula, d), test = "Wilks")$stats, 2), 1)
          z(row[3], row[4], row[5])
        }
        f <- function(formula) {
          table <- anova(lm(formula, d)); last <- nrow(table) - 1
          z(table$F[last], table$Df[last], table$Df[last + 1])
        }
        sites <- model.matrix(~ site, d)[, -1]
        out(wilks(sites ~ arm), wilks(sites ~ x + y + arm),
            wilks(ns(age, 4) ~ arm + site), f(y ~ ns(age, 4) + arm + site),
            f(x ~ site), f(y ~ site + ns(age, 4)))
        """,
        "splines",
        d=data,
    )
    z = statistic(data, ["age"])
    tests = [
        (1, 3, ()),
        (1, 3, (2, 4)),
        (0, 1, (3,)),
        (1, 4, (0, 3)),
        (1, 2, ()),
        (0, 4, (1,)),
    ]
    assert [z(*test) for test in tests] == pytest.approx(expected, rel=1e-8)


@given(st.integers(2, 12), st.floats(0, 3), st.sampled_from([30, 400, 50_000]))
def test_it_matches_the_f_test_far_into_the_tail(levels, gap, n):
    rng = np.random.default_rng(levels)
    group = np.arange(n) % (levels + 1)
    y = gap * group + rng.normal(size=n)
    z = statistic(pd.DataFrame({"g": pd.Categorical(group), "y": y}))(0, 1, ())
    p = stats.f_oneway(*(y[group == k] for k in range(levels + 1))).pvalue
    assert (
        z == pytest.approx(-special.ndtri(p / 2), abs=1e-7)
        if p > 1e-290
        else 36 < z < 1e3
    )


@pytest.mark.parametrize(
    "levels", list(itertools.combinations_with_replacement([0, 2, 5], 2))
)
def test_it_rejects_at_its_level(levels):
    """Forty independent columns of each kind make 1,600 tests for each data set."""
    rejected = []
    for seed in range(5):
        rng = np.random.default_rng([seed, *levels])
        columns = {}
        common = rng.integers(3, size=1000)
        for place, count in enumerate(np.repeat(levels, 40)):
            values = 0.5 * (common == 1) + rng.normal(size=1000)
            columns[place] = pd.qcut(values, count) if count else values
        z = statistic(pd.DataFrame({**columns, 80: pd.Categorical(common)}))
        rejected += [
            abs(z(i, j, (80,))) > 1.959964 for i in range(40) for j in range(40, 80)
        ]
    assert 0.04 < np.mean(rejected) < 0.06


def test_estimates_are_those_of_lm_with_factors_and_splines(in_r):
    data = cohort().assign(cost=lambda d: np.exp(d.age / 4 + d.x))
    expected = in_r(
        """
        row <- function(fit, k) out(coef(summary(fit))[k, 1:2])
        row(lm(y ~ x + site + ns(age, 4) + ns(cost, 4), d), 2)
        row(lm(y ~ relevel(arm, "none") + site + age, d), 3)
        fit <- lm(y ~ ns(age, 4) + site, d)
        step <- c(0, diff(predict(ns(d$age, 4), c(40, 95))), 0, 0, 0)
        out(sum(step * coef(fit)), sqrt(step %*% vcov(fit) %*% step))
        out(sum(step * coef(fit)), sqrt(step %*% vcovHC(fit) %*% step))
        """,
        "splines sandwich",
        d=data,
    )
    curve = {"splines": ["age"]}
    results = [
        adjusting_for(["site", "age", "cost"], data, "x", "y", splines="all"),
        adjusting_for(
            ["site", "age"],
            data,
            "arm",
            "y",
            estimator=pb.Linear(contrast=("none", "low")),
        ),
        adjusting_for(
            ["site"], data, "age", "y", estimator=pb.Linear(contrast=(40, 95)), **curve
        ),
        adjusting_for(
            ["site"], data, "age", "y", estimator=pb.Linear("HC3", (40, 95)), **curve
        ),
    ]
    np.testing.assert_allclose(list(map(fitted, results)), expected, rtol=1e-8)
    assert "extrapolation" in str(results[2].notes)


@pytest.mark.parametrize(
    "method",
    [
        pb.Resample(engine="native"),
        pb.Resample(test=pb.RankFisherZ(), engine="native"),
        pb.Orders(),
    ],
)
@pytest.mark.parametrize("missing", ["drop", pb.Impute(3, 2)])
def test_relabelling_levels_changes_nothing(method, missing):
    data = cohort().assign(sick=lambda d: np.where(d.sick, "a", "b"))
    data.loc[:40, "site"] = data.loc[30:60, "sick"] = None
    other = data.replace({"n": "z", "w": "a", "a": "c", "none": "aaa"})
    first, second = (
        quick(d, "x", "y", method=method, missing=missing) for d in (data, other)
    )
    assert first.graphs == second.graphs
    np.testing.assert_allclose(first.intervals, second.intervals, rtol=1e-6)


@pytest.mark.parametrize(
    "change, options, message",
    [
        ({}, {"exposure": "arm"}, "levels 'high', 'low', 'none'.*contrast="),
        (
            {},
            {"exposure": "arm", "estimator": pb.Linear(contrast=(0, 1))},
            "does not fit",
        ),
        ({}, {"exposure": "age", "splines": ["age"]}, "has a spline.*contrast="),
        ({}, {"outcome": "arm"}, "outcome must be numeric or two-valued"),
        ({}, {"splines": ["site", "sick"]}, "unlike 'site', 'sick'"),
        (
            {"half": lambda d: d.site.isin(["n", "e"]).map(str)},
            {},
            "wherever 'site' is 'e', 'half' is 'True'",
        ),
        (
            {"form": lambda d: d.arm.where(d.site != "w", "short")},
            {},
            "wherever 'site' is 'w', 'form' is 'short'",
        ),
    ],
)
def test_what_cannot_be_a_block_is_named(change, options, message):
    with pytest.raises(pb.InputError, match=message):
        quick(cohort().assign(**change), **{"exposure": "x", "outcome": "y", **options})


def test_a_column_of_many_centres():
    data = cohort(3000).assign(centre=lambda d: (d.index % 120).map("c{}".format))
    dummies = pd.get_dummies(data[["x", "age", "centre"]]).to_numpy(float)
    slope = np.linalg.lstsq(dummies, data["y"], rcond=None)[0][0]
    assert adjusting_for(["age", "centre"], data, "x", "y").estimate == pytest.approx(
        slope
    )
    assert all(
        0.6 in quick(data, "x", "y", method=m)
        for m in (pb.Orders(), pb.Resample(10, engine="native"))
    )


def test_doubtful_levels_and_codes_get_notes():
    data = cohort().assign(grade=lambda d: d.index % 5)
    data.loc[data.index[data.x == 1][:3], "site"] = "abroad"
    data.loc[:9, "arm"] = "High."
    notes = " ".join(adjusting_for(["site"], data, "x", "y").notes)
    assert "'High.' and 'high' were taken as different levels" in notes
    assert "fewer than 5 rows have 'abroad'" in notes
    assert "Only exposed rows have 'site' at 'abroad'" in notes
    assert notes.count("categorical=['grade']") == 1
    assert "as amounts: 'grade'" in notes


@pytest.mark.parametrize("method", [pb.Resample(engine="native"), pb.Orders()])
def test_curved_confounding_is_noted_and_splines_mend_it(method):
    age, other, *noise = np.random.default_rng(0).normal(size=(4, 3000))
    data = pd.DataFrame({"age": age, "other": other, "x": np.cos(age) + 0.3 * noise[0]})
    data["y"] = data["x"] + 2 * np.cos(age) + other + noise[1]
    straight = quick(data, "x", "y", method=method)
    assert "(splines=['age'])" in str(straight.notes)
    curved = quick(data, "x", "y", method=method, splines=["age"])
    assert 1 in curved and "--splines" not in str(curved.notes)
    assert not any("--splines" in str(quick(small(seed)).notes) for seed in range(20))
