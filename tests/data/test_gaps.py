import numpy as np
import pandas as pd
import pytest

import pcbridge as pb
from pcbridge._common.running import Running
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import prepare

from support import adjusting_for, cohort, fitted, quick, small

FEW = pb.Impute(4, 3)


def gappy(n=600, seed=0):
    data = cohort(n, seed)
    rng = np.random.default_rng(seed)
    chance = 0.45 * (data["y"] > data["y"].median()) + 0.03
    return data.assign(
        **{c: data[c].mask(rng.random(n) < chance) for c in ("age", "site", "x")}
    )


def completed(data, missing=FEW, **more):
    stack = prepare(data, Handling(missing, **more), Running(1))
    return [table.to_frame(labelled_from=2) for table in stack.tables]


def test_pooling_is_that_of_mice(in_r, tmp_path):
    (expected,) = in_r(
        """
        d$site[d$site == ""] <- NA
        imputed <- mice(droplevels(d), m = 4, maxit = 2, seed = 1, printFlag = FALSE)
        saveRDS(imputed, "mids.rds")
        saveRDS(complete(imputed, "all"), "list.rds")
        write.csv(complete(imputed, "long"), "long.csv", row.names = FALSE)
        write.csv(complete(imputed, "long", include = TRUE), "with.csv")
        pooled <- pool(with(imputed, lm(y ~ x + age + site)))
        ends <- summary(pooled, conf.int = TRUE)[2, c("2.5 %", "97.5 %")]
        large <- pool(with(imputed, lm(y ~ x + age + site)), dfcom = 1e14)
        fmi <- large$pooled$fmi[2]
        out(with(pooled$pooled[2, ], c(estimate, sqrt(t), df)), fmi, unlist(ends))
        """,
        "mice",
        d=gappy(200),
    )
    for name in ("mids.rds", "list.rds", "long.csv", "with.csv"):
        result = adjusting_for(["age", "site"], pb.read_data(tmp_path / name), "x", "y")
        ours = fitted(result, "df", "missing_information", "lower", "upper")
        assert ours == pytest.approx(expected, rel=1e-8) and result.n == 200
    assert (
        dict(result.imputation.gaps)
        == gappy(200).isna().sum().loc[lambda c: c > 0].to_dict()
    )


@pytest.mark.parametrize(
    "estimator", [pb.Linear("HC3"), pb.GFormula(scale="ratio"), pb.IPW()]
)
def test_every_estimator_is_pooled_on_its_own_scale(estimator):
    frames = completed(gappy())
    link = np.log if estimator.scale == "ratio" else np.array
    each = np.array(
        [
            fitted(adjusting_for(["age"], f, "x", "sick", estimator=estimator))
            for f in frames
        ]
    )
    estimate, error = fitted(
        adjusting_for(["age"], pb.Imputed(frames), "x", "sick", estimator=estimator)
    )
    assert link(estimate) == pytest.approx(link(each[:, 0]).mean())
    assert error**2 == pytest.approx(
        (each[:, 1] ** 2).mean() + 1.25 * link(each[:, 0]).var(ddof=1)
    )


def test_imputing_removes_the_bias_of_dropping():
    whole = adjusting_for(["age", "site"], cohort(20_000), "x", "y").estimate
    data = gappy(20_000)
    dropped = adjusting_for(["age", "site"], data, "x", "y", missing="drop")
    imputed = adjusting_for(["age", "site"], data, "x", "y", missing=pb.Impute(5, 5))
    assert whole not in dropped and whole in imputed


def test_the_draws_are_proper():
    """For values missing at random, the variance of a mean is known."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {
            "a": rng.normal(size=400),
            "b": rng.normal(size=400),
            "c": rng.random(400) < 0.4,
        }
    ).astype(float)
    data.loc[200:, ["b", "c"]] = np.nan
    means = pd.DataFrame([frame.mean() for frame in completed(data, pb.Impute(400, 2))])
    total = means.var() + data.var() / 400
    np.testing.assert_allclose((total / (data.var() / 200))[["b", "c"]], 1, atol=0.15)


def test_values_stay_in_their_range_and_observed_cells_stay():
    data = gappy().assign(age=lambda d: np.exp(d.age / 5).round())
    for frame in completed(data, splines="all"):
        for name in data:
            assert set(frame[name]) == set(data[name].dropna())
            assert (frame[name] == data[name])[data[name].notna()].all()


def test_one_seed_gives_one_result_for_any_number_of_workers():
    one = quick(gappy(), "x", "y", missing=FEW, n_jobs=1, seed=1)
    two = quick(gappy(), "x", "y", missing=FEW, n_jobs=2, seed=1)
    other = quick(gappy(), "x", "y", missing=FEW, n_jobs=1, seed=2)
    assert one.to_dict() == two.to_dict() and one.crude != other.crude
    assert "imputations are needed" in str(one.notes) and len(one.graphs) == 30


def test_the_search_sees_fewer_rows_where_more_is_missing():
    stack = prepare(gappy(), Handling(pb.Impute(20, 3)))
    assert len(gappy().dropna()) < stack.effective_n < 0.9 * 600


def test_a_table_without_gaps_ignores_missing():
    answers = [quick(small(), missing=m).to_dict() for m in ("error", "drop", "impute")]
    answers.append(quick(pb.Imputed([small(), small()])).to_dict())
    assert all({**a, "settings": 0} == {**answers[0], "settings": 0} for a in answers)


def stacked(number, row=None, original=False):
    parts = [
        frame.assign(**{number: k})
        for k, frame in enumerate(completed(gappy()), start=1)
    ]
    if original:
        parts.insert(0, gappy().assign(**{number: 0}))
    long = pd.concat(parts)
    return long.assign(**{row: long.index + 1}) if row else long


@pytest.mark.parametrize(
    "table",
    [
        lambda: stacked(".imp", ".id").sort_values([".id", ".imp"]),
        lambda: stacked("_Imputation_"),
        lambda: stacked("Imputation_", original=True),
        lambda: stacked("imputation"),
        lambda: stacked("_mi_m", "_mi_id", True).assign(_mi_miss=0),
        lambda: stacked("_mi_m", "_mi_id", True).loc[
            lambda d: (
                (d["_mi_m"] == 0).to_numpy()
                | gappy().isna().any(axis=1)[d.index].to_numpy()
            )
        ],
    ],
    ids=["mice", "SAS", "SPSS", "by hand", "Stata's flong", "Stata's mlong"],
)
def test_a_stack_is_never_taken_for_one_table(table, tmp_path):
    expected = quick(pb.Imputed(completed(gappy())), "x", "y")
    table().to_csv(tmp_path / "long.csv", index=False)
    for data in (table(), pb.read_data(tmp_path / "long.csv", columns=list(cohort()))):
        result = quick(data, "x", "y")
        assert (result.n, result.imputation.imputations) == (600, 4)
        assert result.hull == pytest.approx(expected.hull)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: gappy().assign(void=np.nan), "no values: 'void'"),
        (
            lambda: gappy().assign(few=lambda d: d.y.where(d.index < 5) ** 2),
            "values of 'few' are observed",
        ),
        (
            lambda: gappy().assign(y=lambda d: d.y.mask(d.index == 3, np.inf)),
            "infinite values in 'y'",
        ),
        (lambda: pb.Imputed([cohort()]), "two or more"),
        (lambda: pb.Imputed([cohort(), cohort()[1:]]), "table 2 has 599 rows"),
        (
            lambda: pb.Imputed([cohort(), cohort()[::-1]]),
            "disagree in nearly every row of 'age'",
        ),
        (
            lambda: pb.Imputed([cohort(), cohort().replace({"x": {1: 2}})], gappy()),
            "observed cells of 'x'",
        ),
        (lambda: pb.Imputed([gappy(), gappy()]), "imputed already"),
        (lambda: stacked(".imp", ".id")[:-1], "imputation 4 lacks some rows"),
        (lambda: cohort().assign(_mi_miss=0), "wide style"),
    ],
)
def test_what_cannot_be_imputed_is_named(make, message):
    with pytest.raises(pb.InputError, match=message):
        quick(make(), "x", "y", missing=FEW)


def test_the_first_advice_is_to_impute():
    with pytest.raises(
        pb.InputError,
        match=r"'x': \d+\)\. Keep them by imputation \(missing='impute'\)",
    ):
        quick(gappy(), "x", "y")


def test_awkward_gaps_get_notes():
    data = gappy().assign(old=lambda d: (d.y > 1).astype(float).mask(d.index % 9 == 0))
    data["old"] = data["old"].where(
        data["old"].isna(), (data["arm"] == "low") | (data["sick"] == 1)
    )
    data.loc[7] = np.nan
    data.loc[8, "site"] = "once"
    result = quick(data.astype({"old": float}), "x", "y", missing=FEW)
    notes = " ".join(result.notes)
    assert result.n == 599 and "no value at all were left out: 8" in notes
    assert "'once'" in notes and "level of 'old' perfectly" in notes


def test_many_levels_and_many_columns():
    data = (
        small(variables=40, n=900)
        .assign(g=lambda d: pd.qcut(d.X1, 15).astype(str))
        .drop(columns="X1")
    )
    data["near"] = small(variables=40, n=900)["X1"] + 0.05 * np.sin(np.arange(900))
    truth = data["g"].copy()
    data.loc[:99, "g"] = None
    data.loc[60:, "X2"] = np.nan
    assert (completed(data)[0]["g"] == truth)[:100].mean() > 0.4
    assert "imputation of 'X2' used only" in str(prepare(data, Handling(FEW)).findings)


def test_imputation_uses_the_clusters():
    rng = np.random.default_rng(0)
    school = np.arange(1000) // 20
    level = rng.normal(size=50)[school]
    data = pd.DataFrame(
        {
            "school": school,
            "a": rng.normal(size=1000),
            "size": rng.normal(size=50)[school],
        }
    )
    data["b"] = level + 0.3 * rng.normal(size=1000)
    data.loc[data.index % 3 == 0, ["b", "size"]] = np.nan
    data.loc[:39, "size"] = np.nan
    frame = completed(data, design=pb.Design(clusters="school"))[0]
    assert np.corrcoef(frame["b"][::3], level[::3])[0, 1] > 0.9
    assert (frame.groupby(school)["size"].nunique() == 1).all()


def test_a_category_stays_one_whatever_the_original_has():
    codes = dict(zip("nesw", [3, 1, 4, 2]))
    original = gappy().assign(site=lambda d: d.site.map(codes))
    frames = [
        f.assign(site=f.site.astype(str).map(codes).astype("category"))
        for f in completed(gappy())
    ]
    alone = quick(pb.Imputed(frames), "x", "y")
    checked = quick(pb.Imputed(frames, original), "x", "y")
    assert "site" in checked.to_dict()["categorical"]
    assert checked.intervals == alone.intervals


def test_a_stack_under_another_name_gets_a_note():
    assert "once for each value of 'm'" in str(quick(stacked("m"), "x", "y").notes)
    assert "seem to repeat" not in str(
        quick(cohort().assign(m=lambda d: d.index % 4), "x", "y").notes
    )


def test_a_family_of_missing_codes_is_a_warning():
    data = small().assign(
        X1=lambda d: d.X1.mask(d.index < 9, -999).mask(d.index < 4, -998)
    )
    assert "holds -999 and -998" in str(quick(data).warnings)
