import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import t

import pcbridge as pb

from support import adjusting_for, cohort, estimate, fitted

IN_ORDER = pb.Knowledge([..., ["x"], ["y"]])


def robust(data, knowledge=IN_ORDER, **options):
    return pb.estimate_effect(
        data, "x", "y", knowledge=knowledge, preset="robust", seed=1, **options
    )


def uneven(n=240):
    """One school has half the rows. Others have fewer rows than there are columns."""
    rng = np.random.default_rng(1)
    school = np.where(np.arange(n) % 2, 0, rng.integers(1, 25, size=n))
    return cohort(n).assign(w=rng.lognormal(size=n), school=school, row=np.arange(n))


def test_least_squares_has_the_errors_and_degrees_of_freedom_of_clubsandwich(in_r):
    data = uneven()
    expected = in_r(
        """
        show <- function(fit, clusters, type) {
          test <- coef_test(fit, vcov = type, cluster = clusters)
          out(test$beta[2], test$SE[2], test$df_Satt[2])
        }
        plain <- lm(y ~ x + age + site, d)
        weighted <- lm(y ~ x + age + site, d, weights = w)
        show(plain, d$row, "CR3")
        show(plain, d$row, "CR2")
        show(plain, d$school, "CR2")
        show(weighted, d$row, "CR2")
        show(weighted, d$school, "CR2")
        show(lm(y ~ x + age + site, d, weights = w), d$site, "CR2")
        """,
        "clubSandwich",
        d=data,
    )
    data["town"] = data["site"]
    cases = [
        ("HC3", pb.Design()),
        ("CR2", pb.Design()),
        ("CR2", pb.Design(clusters="school")),
        ("CR2", pb.Design(weights="w")),
        ("CR2", pb.Design(weights="w", clusters="school")),
        ("CR2", pb.Design(weights="w", clusters="town")),  # each has its own intercept
    ]
    for (errors, design), numbers in zip(cases, expected, strict=True):
        roles = [name for name in design.roles.values() if name]
        used = data[["age", "site", "x", "y", *roles]]
        result = adjusting_for(
            ["age", "site"], used, "x", "y", errors=errors, design=design
        )
        assert fitted(result, "df") == pytest.approx(numbers, rel=1e-7)
        value, error, df = numbers
        assert result.hull[1] == pytest.approx(value + t.ppf(0.975, df) * error)


def test_the_g_formula_among_fixed_covariates_is_a_regression_with_interactions(in_r):
    """With equal slopes in both groups' fits, the direct part of the effect is 0."""
    data = uneven()[["age", "x", "y", "w", "school"]]
    for _, group in data.groupby("x"):
        slope, _ = np.polyfit(group.age, group.y, 1, w=np.sqrt(group.w))
        data.loc[group.index, "y"] += (0.1 - slope) * group.age
    (expected,) = in_r(
        """
        d$centred <- d$age - weighted.mean(d$age, d$w)
        fit <- lm(y ~ x * centred, d, weights = w)
        test <- coef_test(fit, "CR2", cluster = d$school)
        out(test$beta[2], test$SE[2], test$df_Satt[2])
        """,
        "clubSandwich",
        d=data,
    )
    result = adjusting_for(
        ["age"],
        data,
        "x",
        "y",
        estimator=pb.GFormula(errors="CR2"),
        design=pb.Design("w", "school"),
    )
    assert fitted(result, "df") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("kind", [pb.Linear, pb.GFormula, pb.IPW])
def test_two_groups_alone_get_the_variance_of_welch(kind):
    data = cohort(60)[["x", "y"]]
    groups = data.groupby("x")["y"]
    n = groups.size()
    df = (1 / n).sum() ** 2 / (1 / (n**2 * (n - 1))).sum()  # for equal variances
    result = adjusting_for([], data, "x", "y", estimator=kind(errors="CR2"))
    _, error, own_df = fitted(result, "df")
    assert error == pytest.approx(np.sqrt((groups.var() / n).sum()), rel=1e-5)
    assert own_df == pytest.approx(df, rel=1e-5)


@pytest.mark.parametrize("kind", [pb.Linear, pb.GFormula, pb.IPW, pb.AIPW])
def test_under_the_preset_every_estimator_knows_that_one_row_has_half_the_weight(kind):
    data = cohort(1000)[["age", "x", "y"]].assign(w=1.0)
    data.loc[0, "w"] = 999
    options = {"estimator": kind(), "design": pb.Design(weights="w"), "splines": None}
    assert fitted(robust(data, **options), "df")[-1] < 3
    as_in_survey = robust(data, errors="classical", **options)
    assert fitted(as_in_survey, "df")[-1] == 999


def test_the_flag_gives_the_survey_packages_errors_under_the_preset(tmp_path):
    data = uneven()[["age", "x", "y", "school"]]
    data.to_csv(tmp_path / "data.csv", index=False)
    flags = "--exposure x --outcome y --tier age --tier x --tier y --clusters school"
    more = "--preset robust --estimator linear --splines none --errors classical"
    answer = estimate(tmp_path / "data.csv", *flags.split(), *more.split())
    plain = adjusting_for(["age"], data, "x", "y", design=pb.Design(clusters="school"))
    assert answer["hull"] == pytest.approx(plain.hull)


@given(st.integers(0, 10**6), st.sampled_from([pb.Linear, pb.GFormula]))
@settings(max_examples=15)
def test_the_order_of_the_rows_and_the_scale_of_the_weights_do_not_matter(seed, kind):
    data = uneven()[["age", "x", "y", "w", "school"]]
    shuffled = data.sample(frac=1, random_state=seed).assign(
        w=lambda d: d.w * (1 + seed)
    )
    options = {"estimator": kind(errors="CR2"), "design": pb.Design("w", "school")}
    first, second = (
        fitted(adjusting_for(["age"], one, "x", "y", **options), "df")
        for one in (data, shuffled)
    )
    assert first == pytest.approx(second, rel=1e-6)


def test_equal_strata_keep_about_the_designs_own_interval():
    rng = np.random.default_rng(0)
    data = cohort(3000)[["age", "x", "y"]].assign(school=np.arange(3000) // 30)
    data["region"] = data["school"] // 2
    data["y"] += 3 * rng.normal(size=50)[data["region"]] * data["x"]
    design = pb.Design(clusters="school", strata="region")
    corrected, plain = (
        adjusting_for(["age"], data, "x", "y", design=design, errors=errors)
        for errors in ("CR2", "classical")
    )
    assert 1 < corrected.length / plain.length < 1.02


@pytest.mark.parametrize("errors", ["HC3", "CR2"])
def test_many_sets_share_a_correction_only_where_it_is_alike(errors):
    """In one table, v0 is all but the exposure itself, save in three rows."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(3000, 9))).add_prefix("v")
    data = data.rename(columns={"v7": "x", "v8": "y"})
    lopsided = data.assign(v0=data.x + 0.01 * data.v0 + (data.index < 3))
    knowledge = pb.Knowledge([..., ["y"]])
    for table, tolerance in ((data, 0.01), (lopsided, 1e-9)):
        options = {"method": pb.NoDiscovery(), "knowledge": knowledge, "errors": errors}
        sets = pb.estimate_effect(table, "x", "y", **options).estimates
        assert len(sets) == 128
        for row in sets.iloc[::16].itertuples():
            alone = adjusting_for(row.adjustment_set, table, "x", "y", errors=errors)
            assert row.upper - row.lower == pytest.approx(alone.length, rel=tolerance)


def test_a_large_table_skips_the_correction_only_where_it_is_slight(monkeypatch):
    data = cohort(30_000)[["age", "x", "y"]].assign(w=lambda d: 1.0 + d.index % 3)
    heavy = data.assign(w=data.w + 9000 * (data.index == 0))
    options = {"errors": "CR2", "design": pb.Design(weights="w")}

    def lengths():
        tables = (data, heavy)
        return [adjusting_for(["age"], t, "x", "y", **options).length for t in tables]

    quick = lengths()
    monkeypatch.setattr("pcbridge._inference.leverage._LARGE_TABLE", 10**9)
    assert quick == pytest.approx(lengths(), rel=1e-3)


def one_large_cluster(rng):
    site = np.where(np.arange(600) < 300, 0, rng.integers(1, 30, size=600))
    z = rng.normal(size=600)
    x = (rng.random(600) < expit(0.5 * z)) * 1
    y = x * (1 + 0.5 * rng.normal(size=30)[site]) + z + rng.normal(size=600)
    return pd.DataFrame({"z": z, "x": x, "y": y, "site": site})


def test_one_cluster_with_half_the_rows_is_covered_and_was_not_by_the_plain_errors():
    tables = [one_large_cluster(np.random.default_rng(seed)) for seed in range(100)]
    design = pb.Design(clusters="site")
    assert sum(1 in robust(data, design=design) for data in tables) >= 90
    plain = (1 in robust(data, design=design, errors="classical") for data in tables)
    assert sum(plain) < 85


def test_few_clusters_are_no_missing_information():
    data = cohort(500)[["age", "x", "y"]].assign(site=np.arange(500) % 10)
    data.loc[0, "age"] = None
    result = robust(data, design=pb.Design(clusters="site"), missing=pb.Impute(5))
    assert result.estimates["missing_information"].max() < 0.02
