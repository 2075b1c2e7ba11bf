"""Which rows are analysed, where the columns that choose them have gaps."""

import few_rows
import numpy as np
import pandas as pd
import pytest

import pcbridge as pb

from support import cohort, fitted

IN_ORDER = pb.Knowledge([..., ["x"], ["y"]])
ROBUST = {"knowledge": IN_ORDER, "preset": "robust", "seed": 1}
FEW = pb.Impute(4, 3)


def robust(data, outcome="y", **options):
    return pb.estimate_effect(data, "x", outcome, **{**ROBUST, **options})


def selected(tables=6):
    """The effect is 2 in women and 1 in men."""
    rngs = map(np.random.default_rng, range(tables))
    return pd.concat(
        [few_rows.with_gaps_in_the_subgroup("F", rng).data for rng in rngs],
        ignore_index=True,
    )


def test_each_subgroup_gets_its_own_effect_where_leaving_rows_out_would_not():
    data = selected()
    results = pb.estimate_effects(data, ["x"], ["y"], by="sex", missing=FEW, **ROBUST)
    for sex, effect in (("F", 2), ("M", 1)):
        value, error = fitted(results["x", "y", sex])
        assert abs(value - effect) < 3 * error < 0.2
    alone = robust(data, where={"sex": "F"}, missing=FEW)
    assert alone.hull == results["x", "y", "F"].hull
    assert "That was imputed too" in " ".join(alone.notes)
    value, error = fitted(
        robust(data.dropna(subset="sex"), where={"sex": "F"}, missing=FEW)
    )
    assert value < 2 - 5 * error


def untidy():
    data = cohort(1500).drop(columns="arm")
    data = data.assign(
        w=1 + data.index % 3, school=data.index // 15, time=np.exp(data.y / 3)
    )
    return data.assign(
        died=data.index % 4 > 0,
        age=data.age.mask(data.index % 7 == 0),
        site=data.site.mask(data.index % 5 == 0),
    )


@pytest.mark.parametrize(
    "options",
    [
        {"where": {"age": (45, None)}},
        {"where": {"site": ["n", "e"], "age": (None, 65)}, "splines": ["age"]},
        {"where": {"site": "n"}, "design": pb.Design("w", "school")},
        {"where": {"site": "n"}, "outcome": pb.Survival("time", "died", at=1.2)},
        {"where": {"site": "n"}, "estimator": pb.AIPW(repeats=2)},
        {
            "where": {"site": "n"},
            "preset": "paper",
            "method": pb.Resample(20, engine="native"),
        },
        {"where": {"site": "n"}, "method": pb.Bootstrap(10, engine="native")},
    ],
    ids=str,
)
def test_it_goes_with_the_other_options_and_agrees_with_the_complete_table(
    options, tmp_path
):
    used = ["age", "site", "x", "y"]
    if "design" in options:
        used += ["w", "school"]
    if "outcome" in options:
        used = ["age", "site", "x", "time", "died"]
        options = {**options, "knowledge": pb.Knowledge([..., ["x"], ["time"]])}
    data = untidy()[used]
    complete = robust(data.assign(**cohort(1500)[["age", "site"]]), **options)
    result = robust(data, missing=FEW, **options)
    assert abs(result.n / complete.n - 1) < 0.1
    assert abs(result.estimate - complete.estimate) < 0.35 * complete.length
    assert 0.85 < result.length / complete.length < 1.6
    result.save(tmp_path / "result.json")
    assert pb.load(tmp_path / "result.json").details() == result.details()


def test_a_level_that_no_certain_member_has_is_not_drawn_in():
    data = untidy()[["age", "site", "x", "y"]]
    data["job"] = np.where(
        data.site.isna() & (data.index < 40), "rare", np.where(data.index % 2, "a", "b")
    )
    result = robust(data, where={"site": "n"}, missing=FEW)
    assert "rare" not in result.details()


def with_a_later_column():
    data = cohort(900)[["age", "x", "y"]]
    later = data.y.mask(data.y > 1) + data.index % 5
    return data.assign(later=later), pb.Knowledge([["age"], ["x"], ["y", "lat*"]])


def test_the_preset_drops_no_row_for_a_column_that_no_set_can_hold():
    data, knowledge = with_a_later_column()
    result = robust(data, knowledge=knowledge, missing="drop")
    assert result.hull == robust(data.drop(columns="later")).hull
    assert "cost no rows" in " ".join(result.notes)


def test_the_papers_analysis_keeps_that_column_and_warns():
    data, knowledge = with_a_later_column()
    options = {"knowledge": knowledge, "preset": "paper", "method": pb.NoDiscovery()}
    result = robust(data, missing="drop", **options)
    assert result.hull == robust(data.dropna(), **options).hull
    assert "exclude=['later']" in " ".join(result.warnings)


@pytest.mark.parametrize("every, is_grave", [(3, True), (20, False)])
def test_dropping_many_rows_is_a_warning(every, is_grave):
    data = cohort(900)[["age", "x", "y"]]
    result = robust(
        data.assign(age=data.age.mask(data.index % every == 0)), missing="drop"
    )
    assert ("Dropped" in " ".join(result.warnings)) == is_grave
