"""An unknown direction, patterns, ranking, and intervals that hold together."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pcbridge as pb
from pcbridge._graphs.dags import equivalence_class

from support import brute_force_dags, cohort, estimate, random_dag, small

NATIVE = pb.Resample(engine="native")
ANALYSES = {
    "Resample": {"method": NATIVE},
    "Orders": {"method": pb.Orders()},
    "NoDiscovery": {"method": pb.NoDiscovery()},
    "Naive": {"method": pb.Naive(engine="native")},
    "the preset": {"preset": "robust"},
}


def chain(n=2000):
    """A → M → K → Y. The noise is uncorrelated, so the slopes are exactly 1."""
    noise, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(n, 4)))
    return pd.DataFrame(noise.cumsum(axis=1), columns=list("AMKY"))


def collider(n=2000):
    """Five independent causes of y."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 5)), columns=list("xabcd"))
    return data.assign(y=0.7 * data.sum(axis=1) + rng.normal(size=n))


def unknown(data, exposure, outcome, **options):
    return pb.estimate_effect(
        data, exposure, outcome, direction="unknown", seed=1, **options
    )


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_chain_may_run_either_way(analysis):
    forwards = unknown(chain(), "M", "K", **ANALYSES[analysis])
    assert 1 in forwards and 0 in forwards
    assert 0 in unknown(chain(), "K", "M", **ANALYSES[analysis])
    assert "do not settle whether K follows M" in " ".join(str(forwards).split())


@pytest.mark.parametrize("analysis", ["Orders", "Naive", "the preset"])
def test_a_collider_shows_the_direction(analysis):
    forwards = unknown(collider(), "x", "y", **ANALYSES[analysis])
    assert 0.7 in forwards and 0 not in forwards
    assert unknown(collider(), "y", "x", **ANALYSES[analysis]).intervals == ((0, 0),)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_no_effect_is_held_just_if_some_dag_of_the_class_has_no_path(seed):
    rng = np.random.default_rng(seed)
    marks = equivalence_class(random_dag(rng, 6, 0.45))
    dags = [nx.DiGraph(dag) for dag in brute_force_dags(marks)]
    without_a_path = sum(not nx.has_path(dag, 0, 1) for dag in dags)
    method = pb.KnownGraph(pb.Graph(marks, range(6)))
    rows = unknown(rng.normal(size=(30, 6)), 0, 1, method=method).estimates
    nil = rows[[1 in names for names in rows.adjustment_set]]
    assert nil.n_dags.sum() == without_a_path
    assert (nil[["estimate", "lower", "upper"]] == 0).all(axis=None)


@pytest.mark.parametrize("analysis", ["Resample", "the preset"])
def test_a_column_in_both_lists_has_no_place_by_default(analysis):
    results = pb.estimate_effects(
        chain(), ["A", "M"], ["M", "Y"], seed=1, **ANALYSES[analysis]
    )
    assert 1 in results["M", "Y"] and 0 in results["A", "M"]
    alone = results["A", "M"].analysis.run(chain())
    assert alone.intervals == results["A", "M"].intervals


def test_the_knowledge_settles_a_pair_that_is_asked_both_ways():
    order = pb.Knowledge([["A"], ["M"], ...])
    options = {"knowledge": order, "method": NATIVE, "seed": 1}
    results = pb.estimate_effects(chain(), ["A", "M"], ["A", "M"], **options)
    forwards = pb.estimate_effect(chain(), "A", "M", **options)
    assert results["A", "M"].intervals == forwards.intervals
    assert results["M", "A"].intervals == ((0, 0),)


@pytest.mark.parametrize(
    "options",
    [
        {"scale": "ratio"},
        {"design": pb.Design("age")},
        {"missing": pb.Impute(2, 2)},
        {"estimator": pb.AIPW()},
    ],
)
def test_every_view_of_a_set_that_holds_no_effect(options, tmp_path):
    data = cohort()[["age", "site", "x", "sick"]]
    if "missing" in options:
        data = data.assign(age=data.age.mask(data.index < 20))
    result = unknown(data, "x", "sick", preset="robust", **options)
    assert result.null in list(result.estimates["estimate"])
    assert result.robustness_value is None and result.groups["adjusted"].isna().all()
    result.report(tmp_path / "report.html")
    result.save(tmp_path / "result.json")
    assert pb.load(tmp_path / "result.json").methods_text() == result.methods_text()


def test_every_view_of_no_effect_alone(tmp_path):
    result = unknown(collider(), "y", "x", preset="robust")
    result.report(tmp_path / "report.html")
    assert "exactly 0" in repr(result) and result.estimate == 0


def test_a_censored_time_is_no_cause():
    with pytest.raises(pb.InputError, match="Survival"):
        pb.Analysis("x", pb.Survival("t", "died", at=1), direction="unknown")


# Intervals that hold together.


def multiples(result):
    rows = result.estimates.query("std_error > 0")
    return ((rows.upper - rows.estimate) / rows.std_error).to_numpy()


def test_a_shared_search_spends_nu_once():
    arguments = (small(), ["X1", "X2", "X3"], ["X4", "X5"])
    alone = pb.estimate_effects(*arguments, method=NATIVE, seed=1)
    together = pb.estimate_effects(*arguments, method=NATIVE, seed=1, simultaneous=True)
    for key, result in together.items():
        assert multiples(result) == pytest.approx(stats.norm.isf(0.025 / 6 / 2))
        assert result.threshold == alone[key].threshold and result.level == 0.95
        assert result.crude == alone[key].crude
    assert "all 6 intervals together" in " ".join(str(together).split())


def test_separate_searches_share_nu():
    """Within a tier, each forward question forbids an arrow of its own."""
    results = pb.estimate_effects(
        small(),
        ["X1", "X2"],
        "X5",
        knowledge=pb.Knowledge([...]),
        method=NATIVE,
        seed=1,
        simultaneous=True,
    )
    for result in results.values():
        assert result.settings["method"]["nu"] == 0.0125
        assert multiples(result) == pytest.approx(stats.norm.isf(0.025 / 2 / 2))
        assert result.analysis.run(small()).intervals == result.intervals


def test_subgroups_and_their_differences_count():
    data = cohort()[["age", "site", "x", "y"]]
    results = pb.estimate_effects(
        data,
        "x",
        "y",
        by="site",
        knowledge=pb.Knowledge([..., ["x"], ["y"]]),
        method=pb.NoDiscovery(),
        simultaneous=True,
    )
    z = stats.norm.isf(0.05 / 7 / 2)
    errors = [result.estimates.std_error[0] for result in results.values()]
    assert np.concatenate(list(map(multiples, results.values()))) == pytest.approx(z)
    reach = results.differences.upper - results.differences.estimate
    assert reach.to_numpy() == pytest.approx(z * np.hypot(errors[0], errors[1:]))


def test_all_pairs_hold_together():
    held = []
    for seed in range(12):
        sample = pb.simulate.draw(variables=5, neighbours=2, n=500, seed=seed)
        effects = np.linalg.inv(np.eye(5) - sample.weights).round(12)
        results = pb.estimate_effects(
            sample.data, "X*", "X*", preset="robust", simultaneous=True
        )
        pairs = itertools.permutations(range(5), 2)
        held.append(all(effects[p] in r for p, r in zip(pairs, results.values())))
    assert sum(held) >= 11


# A screen.


def screened(columns=110):
    """g0 raises y by 1, and g1 lowers it by 2."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(80, columns))).add_prefix("g")
    return data.assign(y=data.g0 - 2 * data.g1 + 0.5 * rng.normal(size=80))


def test_a_screen_is_ranked_by_the_nearest_end(tmp_path):
    results = pb.estimate_effects(screened(), "*", "y", method=NATIVE, seed=1)
    ranked = results.ranked
    assert len(ranked) == 110 and list(ranked.exposure[:2]) == ["g1", "g0"]
    assert list(ranked.nearest[:2]) == [ranked.upper[1], ranked.lower[0]]
    assert (np.diff(ranked.nearest.abs()) <= 0).all()
    one = pb.estimate_effect(screened(), "g5", "y", method=NATIVE, seed=1)
    row = results.table.iloc[5]
    assert (row.lowest_estimate, row.highest_estimate) == one.estimate_range
    assert (row.lower, row.upper) == one.hull
    assert "the 20 of 110 questions" in " ".join(str(results).split())
    assert len(results.plot().axes[0].get_yticks()) == 20
    results.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text("utf-8").count("<h2") < 30


def test_patterns_pass_over_the_design_and_yield_to_a_columns_own_name():
    data = small().rename(columns={"X1": "X*"}).assign(Xw=1.0 + small().index % 2)
    options = {"method": pb.NoDiscovery(), "design": pb.Design("Xw")}
    assert list(pb.estimate_effects(data, "X*", "X5", **options)) == [("X*", "X5")]
    assert len(pb.estimate_effects(data, "X?", "X5", **options)) == 4
    with pytest.raises(pb.InputError, match="'Z\\*' matches no column"):
        pb.estimate_effects(data, "Z*", "X5", **options)


def test_the_flags(tmp_path):
    screened(25).to_csv(tmp_path / "data.csv", index=False)
    flags = "--exposure g? --outcome y --preset robust --sparse --simultaneous --rank"
    answer = estimate(tmp_path / "data.csv", *flags.split(), "--direction", "unknown")
    results = pb.estimate_effects(
        screened(25),
        "g?",
        "y",
        preset="robust",
        sparse=True,
        simultaneous=True,
        direction="unknown",
    )
    rows = results.ranked
    assert [one["exposure"] for one in answer["results"]] == list(rows.exposure)
    hulls = np.array([one["hull"] for one in answer["results"]])
    assert hulls == pytest.approx(rows[["lower", "upper"]].to_numpy())
