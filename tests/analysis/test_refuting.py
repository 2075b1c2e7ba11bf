import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import binom, kstest

import pcbridge as pb
from pcbridge._cli.main import commands

from graphs import WORLDS
from support import random_dag


def linear(dag, rng, n=400):
    weights = dag * rng.uniform(0.3, 0.8, dag.shape)
    values = rng.normal(size=(n, len(dag))) @ np.linalg.inv(np.eye(len(dag)) - weights)
    return pd.DataFrame(values).add_prefix("v")


def confounded(n=1000):
    """z confounds x and y; w affects x alone, and p affects y alone."""
    z, w, p, x, y = np.random.default_rng(0).normal(size=(5, n))
    x += z + w
    return pd.DataFrame({"z": z, "w": w, "p": p, "x": x, "y": y + x + z + p})


TRUE_EDGES = [("z", "x"), ("z", "y"), ("w", "x"), ("p", "y"), ("x", "y")]


def without(*edges):
    graph = nx.DiGraph(TRUE_EDGES)
    graph.remove_edges_from(edges)
    return graph


def slope(data, *others):
    design = np.column_stack([data.x, np.ones(len(data)), data[list(others)]])
    return np.linalg.lstsq(design, data.y, rcond=None)[0][0]


def test_plain_data_get_the_tests_of_dagitty(in_r):
    tables, calls, ours = {}, [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        dag = random_dag(rng, 8, 0.35)
        data = linear(dag | (np.linalg.matrix_power(dag, 2) & (seed > 5)), rng)
        graph = pb.Graph(dag, list(data))
        latent = ["v0"] if seed % 2 else []
        ours.append(pb.check_graph(data, graph, latent=latent).tests)
        text = graph.to_dagitty().replace('"v0"', '"v0" [latent]', len(latent))
        tables[f"d{seed}"] = data
        calls.append(f"check('{text}', d{seed})")
    check = """check <- function(text, d) {
      found <- localTests(dagitty(text), d, type = "cis")
      found <- found[order(found$p.value), ]
      out(found$estimate); out(found$p.value); out(p.adjust(found$p.value, "holm"))
    }"""
    theirs = iter(in_r("\n".join([check, *calls]), "dagitty", **tables))
    for tests in ours:
        for column in ("estimate", "p_value", "p_adjusted"):
            assert tests[column].tolist() == pytest.approx(next(theirs), rel=1e-7)


@pytest.mark.parametrize(
    "name", ["categories, 300", "curves, 300", "30 clusters, 1,500", "weights, 1,000"]
)
def test_true_graphs_are_seldom_refuted_and_empty_ones_mostly(name):
    refuted = np.zeros(2)
    for seed in range(40):
        data, _, options = WORLDS[name].draw(np.random.default_rng(seed))
        empty = {**options, "graph": nx.create_empty_copy(options["graph"])}
        refuted += [pb.check_graph(data, **given).refuted for given in (options, empty)]
    assert refuted[0] <= binom.ppf(0.999, 40, 0.05) and refuted[1] >= 36


def test_the_p_values_of_variables_of_whole_clusters_are_uniform():
    graph = nx.DiGraph([("z", "a"), ("z", "b")])
    p_values = []
    for seed in range(300):
        z, a, b = np.random.default_rng(seed).normal(size=(3, 60)).repeat(5, axis=1)
        data = pd.DataFrame({"z": z, "a": a + z, "b": b + z, "id": np.arange(300) // 5})
        checked = pb.check_graph(data, graph, design=pb.Design(clusters="id"))
        p_values += checked.tests.p_value.tolist()
    assert kstest(p_values, "uniform").pvalue > 0.001


def test_rare_levels_that_never_meet_refute_nothing():
    rows = np.arange(5000)
    data = pd.DataFrame({"a": np.where(rows < 40, "rare", "usual")})
    data["b"] = data.a.to_numpy()[::-1]
    assert pb.check_graph(data, nx.empty_graph("ab")).tests.p_value[0] > 0.5


def test_a_curve_is_not_blamed_on_the_graph():
    z, a, b = np.random.default_rng(0).normal(size=(3, 1000))
    data = pd.DataFrame({"z": z, "x": a + z**2, "y": b + z**2, "w": a[::-1]})
    graph = nx.DiGraph([("z", "x"), ("z", "y"), ("w", "y")])
    straight = pb.check_graph(data, graph)
    assert straight.refuted and "splines='auto'" in straight.warnings[0]
    assert not pb.check_graph(data, graph, splines="auto").refuted
    result = pb.estimate_effect(data, "x", "w", method=pb.KnownGraph(graph))
    assert not any("refute" in note for note in result.notes)


def test_it_says_which_failure_moves_the_estimate_and_how_far():
    data = confounded()
    checked = pb.check_graph(data, without(("z", "x"), ("p", "y")), "x", "y")
    failed = checked.tests[checked.tests.p_adjusted < 0.05]
    assert {("z", "x"), ("p", "y")} <= set(zip(failed.a, failed.b))
    first = checked.changes.iloc[0]
    assert (first.cause, first.effect, first.added) == ("z", "x", ("z",))
    assert first.estimate == pytest.approx(slope(data, "w"))
    assert first.new_estimate == pytest.approx(slope(data, "w", "z"))
    marked = checked.tests[checked.tests.changes_set]
    assert set(zip(marked.a, marked.b)) == {("z", "x")}
    later = pb.Knowledge([["w", "x"], ...])
    graph = without(("z", "x"))
    assert pb.check_graph(data, graph, "x", "y", knowledge=later).changes.empty


@pytest.mark.parametrize(
    "missing, warns", [([], False), ([("p", "y")], False), ([("z", "x")], True)]
)
def test_known_graph_warns_only_of_what_changes_its_set(missing, warns):
    method = pb.KnownGraph(without(*missing))
    result = pb.estimate_effect(confounded(), "x", "y", method=method)
    assert any("arrow z -> x" in text for text in result.warnings) == warns
    assert any("refute" in text for text in result.notes) == warns


def test_a_failure_may_leave_no_valid_set():
    """If m affects y, the hidden cause of x and m confounds; and m follows x."""
    u, x, m, y = np.random.default_rng(0).normal(size=(4, 1000))
    data = pd.DataFrame({"x": x + u, "m": m + x + 2 * u, "y": y + m + x + 2 * u})
    graph = nx.DiGraph([("u", "x"), ("u", "m"), ("x", "m"), ("x", "y")])
    checked = pb.check_graph(data, graph, "x", "y", latent=["u"])
    assert "m -> y, no set of observed columns" in " ".join(str(checked).split())


def test_nhefs_needs_the_arrow_from_age_to_quitting(public_table):
    covariates = "sex race education smokeintensity smokeyrs exercise active wt71"
    order = ["age", *covariates.split(), "qsmk", "wt82_71"]
    graph = nx.DiGraph((a, b) for k, a in enumerate(order) for b in order[k + 1 :])
    data = pb.read_data(
        public_table("nhefs"), columns=order, categorical=["education", "exercise"]
    )
    assert pb.check_graph(data, graph, missing="drop").tests.empty
    graph.remove_edge("age", "qsmk")
    checked = pb.check_graph(data, graph, "qsmk", "wt82_71", missing="drop")
    assert checked.refuted and checked.changes.added.tolist() == [("age",)]


def test_a_partly_directed_graph_and_a_covariance_matrix():
    data = confounded()[["w", "x"]].assign(v=lambda d: d.x + d.w[::-1].to_numpy())
    chain = nx.path_graph(["w", "x", "v"])
    of_rows = pb.check_graph(data, chain).tests
    of_matrix = pb.check_graph(pb.Covariance(data.cov(), len(data)), chain).tests
    assert of_rows.given.tolist() == [("x",)]
    pd.testing.assert_frame_equal(of_rows, of_matrix)


@pytest.mark.parametrize(
    "graph, options, message",
    [
        (nx.DiGraph([("x", "q")]), {}, "no column 'q'"),
        (nx.cycle_graph("xyz", nx.DiGraph), {}, "no DAG"),
        (without(), {"exposure": "x"}, "both"),
        (nx.DiGraph([("x", "y")]), {"exposure": "z", "outcome": "y"}, "observed nodes"),
        (without(), {"design": pb.Design(weights="w")}, "in the design"),
        (without(), {"alpha": 5}, "alpha"),
    ],
)
def test_bad_input_is_named(graph, options, message):
    with pytest.raises(pb.InputError, match=message):
        pb.check_graph(confounded(), graph, **options)


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    confounded().assign(name="unused").to_csv("data.csv", index=False)
    (tmp_path / "dag.txt").write_text("w -> x -> y; z -> y; p -> y")
    words = "check-graph data.csv --graph dag.txt --exposure x --outcome y --csv t.csv"
    done = CliRunner().invoke(commands, [*words.split(), "--json"])
    answer = json.loads(next(s for s in done.output.split("\n") if s[:1] == "{"))
    assert answer["refuted"] and answer["changes"][0]["added"] == ["z"]
    assert "left out: 'name'" in answer["notes"][0]
    assert len(pd.read_csv("t.csv")) == len(answer["tests"])
