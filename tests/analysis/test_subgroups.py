"""Restricting the rows, and comparing subgroups."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from subgroups import EFFECTS, draw

import pcbridge as pb
from pcbridge._data.restriction import Condition, parse_condition

from support import AWKWARD, cohort, estimate, fitted, quick

ORDER = pb.Knowledge([..., ["x"], ["y"]])
KNOWN = {"knowledge": ORDER, "method": pb.NoDiscovery()}


def table():
    return cohort(1200)[["age", "site", "x", "y"]]


@pytest.mark.parametrize(
    "where, flag, query",
    [
        ({"age": (50, None)}, "age>=50", "age >= 50"),
        ({"site": "n"}, "site=n", "site == 'n'"),
        ({"site": ["n", "s"]}, "site != e,w", "site in ['n', 's']"),
    ],
)
def test_a_restriction_is_the_call_on_those_rows(where, flag, query, tmp_path):
    data = table().assign(y=lambda d: d.y.mask(d.index % 7 == 0))
    rows = data.query(query).loc[:, lambda d: d.nunique() > 1]
    options = {
        "knowledge": ORDER,
        "preset": "robust",
        "missing": pb.Impute(3, 1),
        "seed": 1,
    }
    result = pb.estimate_effect(data, "x", "y", where=where, **options)
    assert result.intervals == pb.estimate_effect(rows, "x", "y", **options).intervals
    assert result.flow["rows"].tolist() == [1200, len(rows)]
    assert not result.warnings
    data.to_csv(tmp_path / "d.csv", index=False)
    flags = "--exposure x --outcome y --tier ... --tier x --tier y --preset robust"
    flags += " --missing impute --imputations 3 --iterations 1 --seed 1"
    printed = estimate(tmp_path / "d.csv", *flags.split(), "--where", flag)
    assert printed["hull"] == pytest.approx(result.hull)


def test_in_a_survey_it_is_the_subset_of_r(in_r):
    data = table().assign(
        w=lambda d: 1 + d.index % 3,
        c=lambda d: d.index // 6,
        s=lambda d: d.index // 300,
    )
    (expected,) = in_r(
        """
        domain <- subset(svydesign(~c, strata = ~s, weights = ~w, data = d), age >= 58)
        fit <- svyglm(y ~ x + age + site, domain)
        out(c(coef(fit)[2], SE(fit)[2], degf(domain)))
        """,
        "survey",
        d=data,
    )
    result = quick(
        data,
        "x",
        "y",
        design=pb.Design("w", "c", "s"),
        where={"age": (58, None)},
        **KNOWN,
    )
    assert fitted(result, "df") == pytest.approx(expected, rel=1e-8)


def test_the_flow_counts_each_step():
    data = table().assign(
        age=lambda d: d.age.mask(d.index < 10), y=lambda d: d.y.mask(d.index % 9 == 0)
    )
    result = quick(data, "x", "y", where={"age": (None, 60)}, missing="drop", **KNOWN)
    young = data.query("age <= 60")
    assert result.flow["rows"].tolist() == [1200, 1190, len(young), len(young.dropna())]
    assert f"{result.n:,} of the 1,200 read" in str(result)


@pytest.mark.parametrize("where", [{"y": (0, None)}, {"site": "n"}])
def test_restricting_on_what_may_follow_the_exposure_is_a_warning(where):
    result = quick(
        table(), "x", "y", where=where, knowledge=pb.Knowledge([["age"], ..., ["y"]])
    )
    assert "may follow the exposure" in str(result.warnings)


def test_a_pattern_may_match_only_the_column_that_became_constant():
    knowledge = pb.Knowledge([["si*"], ..., ["x"], ["y"]])
    result = quick(table(), "x", "y", where={"site": "n"}, knowledge=knowledge)
    assert result.variables == ("age", "x", "y")


def test_a_known_graph_loses_the_node_that_was_conditioned_on():
    graph = nx.DiGraph([(a, b) for a in ("age", "site") for b in "xy"] + [("x", "y")])
    known = quick(table(), "x", "y", where={"site": "n"}, method=pb.KnownGraph(graph))
    assert (
        known.intervals
        == quick(table(), "x", "y", where={"site": "n"}, **KNOWN).intervals
    )


@pytest.mark.parametrize(
    "where, message",
    [
        ({"aeg": 1}, "'aeg'"),
        ({"site": "north"}, "No row has 'north' in 'site'"),
        ({"site": ("e", "n")}, "needs numbers"),
        ({"age": (200, None)}, "No row is left with age >= 200"),
        ({"age": (1, 2, 3)}, "as a list"),
        ("age > 3", "where must be like"),
    ],
)
def test_a_faulty_restriction_is_named(where, message):
    with pytest.raises(pb.InputError, match=message):
        quick(table(), "x", "y", where=where)


@given(
    st.sampled_from([*AWKWARD, "a>=b", "a"]), st.sampled_from([">=", "<", "=", "!="])
)
def test_a_condition_is_parsed_and_any_name_stays_text(name, relation):
    value = "__import__('os')"
    parsed = parse_condition(f"{name}{relation}{value}", [*AWKWARD, "a>=b", "a"])
    assert parsed == Condition(name, relation, (value,))


def test_subgroups_are_restrictions_and_their_difference_is_algebra():
    results = pb.estimate_effects(table(), "x", "y", by="site", seed=1, **KNOWN)
    assert results.table["subgroup"].tolist() == list("ensw")
    (east, east_error), (north, north_error) = (
        fitted(quick(table(), "x", "y", where={"site": site}, **KNOWN)) for site in "en"
    )
    assert results["x", "y", "n"].estimate == north
    half = 1.959964 * np.hypot(east_error, north_error)
    row = results.differences.loc[0, ["estimate", "lower", "upper"]].tolist()
    assert row == pytest.approx(north - east + np.array([0, -half, half]))
    assert "site = n against e" in str(results)


def test_with_the_order_hidden_the_difference_is_a_union(tmp_path):
    data = draw(0, n=6000)
    knowledge = pb.Knowledge([["sex"], ..., ["y"]])
    results = pb.estimate_effects(
        data, "x", "y", by="sex", knowledge=knowledge, preset="robust"
    )
    assert all(effect in results["x", "y", sex] for sex, effect in EFFECTS.items())
    (row,) = results.differences.itertuples()
    assert 0 < row.lower < EFFECTS["M"] - EFFECTS["F"] < row.upper
    results.report(tmp_path / "all.html")
    assert "sex = M against F" in (tmp_path / "all.html").read_text("utf-8")
    assert len(results.to_dict()["differences"]) == 1


@pytest.mark.parametrize(
    "by, knowledge, message",
    [
        ("site", None, "does not put 'site' before 'x'"),
        ("y", ORDER, "does not put 'y' before 'x'"),
        ("age", ORDER, "2 to 20 values"),
        ("sight", ORDER, "'sight'"),
    ],
)
def test_any_other_column_is_refused_with_the_reason(by, knowledge, message):
    with pytest.raises(pb.InputError, match=message):
        pb.estimate_effects(table(), "x", "y", by=by, knowledge=knowledge)


def test_ratios_are_compared_by_their_ratio():
    data = table().assign(
        y=lambda d: d.y > 1, site=lambda d: pd.factorize(d.site)[0] % 2
    )
    results = pb.estimate_effects(
        data, "x", "y", by="site", estimator=pb.GFormula(scale="ratio"), **KNOWN
    )
    first, second = results.table["estimate"]
    assert results.differences["estimate"].item() == pytest.approx(second / first)


def test_a_subgroup_with_two_doses_keeps_the_effect_per_unit():
    rng = np.random.default_rng(0)
    sex = rng.choice(["F", "M"], 4000)
    dose = np.where(sex == "F", rng.choice([0, 10], 4000), rng.integers(0, 21, 4000))
    data = pd.DataFrame({"sex": sex, "x": dose, "y": rng.normal(0.5 * dose)})
    results = pb.estimate_effects(
        data, "x", "y", by="sex", knowledge=ORDER, preset="robust"
    )
    assert results.table["estimate"].tolist() == pytest.approx([0.5, 0.5], abs=0.02)


def test_a_ratio_of_risks_is_not_set_beside_a_ratio_of_means():
    data = table().assign(y=lambda d: 1 + d.index % np.where(d.site == "n", 2, 5))
    with pytest.raises(pb.InputError, match="site = n: 'y' has only two values"):
        pb.estimate_effects(
            data, "x", "y", by="site", estimator=pb.GFormula(scale="ratio"), **KNOWN
        )


def test_with_latent_nodes_a_restriction_counts_as_conditioning():
    """The site is a collider of u and v. Only the age can block the path it opens."""
    collider = [("u", "x"), ("u", "site"), ("v", "site"), ("x", "y")]

    def restricted(edges):
        method = pb.KnownGraph(nx.DiGraph(collider + edges), latent=["u", "v"])
        return quick(table(), "x", "y", where={"site": "n"}, method=method)

    blocked = restricted([("v", "age"), ("age", "y")])
    assert blocked.estimates["adjustment_set"].tolist() == [("age",)]
    with pytest.raises(pb.InputError, match="stays open"):
        restricted([("v", "y"), ("age", "y")])
