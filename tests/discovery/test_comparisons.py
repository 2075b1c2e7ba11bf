import itertools

import networkx as nx
import numpy as np
import pytest

import pcbridge as pb

from support import quick, rscript, sets_of, small


def test_naive_is_plain_tpc(r, tmp_path):
    data = small(3, variables=7)
    data.to_csv(tmp_path / "data.csv", index=False)
    code = (
        'd <- read.csv(readLines("stdin")); suppressMessages(library(tpc)); '
        "f <- tpc(list(C = cor(d), n = nrow(d)), gaussCItest, 0.05, names(d), "
        'tiers = c(rep(1, 6), 2)); cat(t(as(f@graph, "matrix")))'
    )
    (line,) = rscript("-e", code, lines=[tmp_path / "data.csv"])
    for engine in ("tpc", "native"):
        method = pb.Naive(0.05, engine=engine, screen="local")
        result = quick(data, "X1", "X7", method=method)
        assert result._record.runs.graphs.ravel().tolist() == list(
            map(int, line.split())
        )


def test_the_bootstrap_is_naive_on_resampled_rows(engine):
    data = small(n=100)
    result = quick(
        data, method=pb.Bootstrap(6, engine=engine, screen="local"), n_jobs=2
    )
    assert len(set(result.graphs)) > 1
    for run in result.runs.index[result.runs["kept"]]:
        rows = np.random.default_rng([1, run]).integers(100, size=100)
        again = quick(data.iloc[rows], method=pb.Naive(engine="native", screen="local"))
        assert again.graphs[0] == result.graphs[run]


def test_no_discovery_takes_every_set_that_the_knowledge_allows():
    knowledge = pb.Knowledge([["X1"], ..., ["X7"]], forbidden=[("X6", "X3")])
    method = pb.NoDiscovery()
    result = quick(small(variables=7), "X3", "X7", knowledge=knowledge, method=method)
    assert sets_of(result) == {
        frozenset(["X1", *chosen])
        for size in range(4)
        for chosen in itertools.combinations(["X2", "X4", "X5"], size)
    }
    with pytest.raises(pb.TooLarge, match="Split the exposure's tier"):
        quick(small(variables=23), method=method)


def known(edges, **options):
    graph = nx.DiGraph([(f"X{a}", f"X{b}") for a, b in edges.split()])
    return quick(small(variables=4), "X2", "X4", method=pb.KnownGraph(graph), **options)


def test_a_partly_directed_graph_gives_the_sets_of_its_dags():
    chain = "12 21 23 32 24"
    assert sets_of(known(chain)) == {frozenset(s) for s in ([], ["X1"], ["X3"])}
    earlier = pb.Knowledge(before=[("X1", "X2")])
    assert sets_of(known(chain, knowledge=earlier)) == {frozenset(["X1"])}


def test_without_a_causal_path_the_parents_are_used():
    result = known("12 14 34", adjustment="optimal")
    assert sets_of(result) == {frozenset(["X1"])}
    assert "no path to the outcome" in result.notes[0]
    assert sets_of(known("12 24 34", adjustment="optimal")) == {frozenset(["X3"])}


@pytest.mark.parametrize(
    "edges, message",
    [
        ("12 23 31 24", "cycle"),
        ("12 42 34", "does not allow"),
        ("12 24", "not in the graph: 'X3'"),
        ("12 24 39", "no column 'X9'"),
    ],
)
def test_an_unusable_graph_is_refused(edges, message):
    with pytest.raises(pb.InputError, match=message):
        known(edges)
