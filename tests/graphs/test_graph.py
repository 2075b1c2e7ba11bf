import math
import re
import shutil
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcbridge as pb
from pcbridge._files.graphs import read_graph
from pcbridge._graphs.dags import complete, equivalence_class

from support import AWKWARD, brute_force_dags, random_dag, run, small

# The entries [a, b] and [b, a] for an arrow, an undirected edge and a clash.
MARKS = {">": (1, 0), "-": (1, 1), "x": (2, 2)}


def graph_of(text, size=4):
    """The graph with edges such as "0>1 1-2 2x3"."""
    marks = np.zeros((size, size), int)
    for tail, kind, head in text.split():
        marks[int(tail), int(head)], marks[int(head), int(tail)] = MARKS[kind]
    return pb.Graph(marks)


@pytest.mark.parametrize(
    "edges, flaw",
    [
        ("0>1 2>1", ""),
        ("0x1", "clashing orientations"),
        ("0>1 1>2 2>0", "directed cycle"),
        ("0-1 1-2 2-3 3-0", "no DAG extends it"),
        ("0>1 1-2", "not closed under Meek's rules"),
    ],
)
def test_each_flaw_is_named(edges, flaw):
    assert graph_of(edges).flaw == flaw


@given(st.integers(0, 10**6))
def test_parent_sets_and_their_counts_equal_full_enumeration(seed):
    rng = np.random.default_rng(seed)
    # The last node is the outcome, and has no edges.
    dag = np.pad(random_dag(rng, 6, rng.uniform(0.3, 0.9)), (0, 1))
    known = dag & (rng.random(dag.shape) < 0.2)
    with_knowledge = equivalence_class(dag)
    with_knowledge[known.T] = 0
    marks = complete(with_knowledge)
    expected = Counter(
        tuple(np.flatnonzero(each[:, 0])) for each in brute_force_dags(marks)
    )
    data = small(variables=7).to_numpy()
    method = pb.KnownGraph(pb.Graph(marks))
    found = pb.estimate_effect(data, 0, 6, method=method).estimates
    assert dict(zip(found["adjustment_set"], found["n_dags"])) == expected
    assert sorted(pb.Graph(marks).parent_sets(0)) == sorted(expected)


def test_a_complete_graph_of_twelve_is_counted_without_listing():
    marks = np.pad(1 - np.eye(12, dtype=int), (0, 1))
    data = small(variables=13).to_numpy()
    method = pb.KnownGraph(pb.Graph(marks))
    found = pb.estimate_effect(data, 0, 12, method=method).estimates
    assert len(found) == 2**11
    for names, count in zip(found["adjustment_set"], found["n_dags"]):
        assert count == math.factorial(len(names)) * math.factorial(11 - len(names))
    assert next(pb.Graph(marks).dags()).matrix.sum() == 66


def test_exports_keep_the_orientation():
    graph = graph_of("0>1 1-2 2x3")
    assert graph.to_frame().loc[0, 1] == 1
    assert graph.to_frame().loc[1, 0] == 0
    assert set(graph.to_networkx().edges(data="kind")) == {
        (0, 1, "directed"),
        (1, 2, "undirected"),
        (2, 1, "undirected"),
        (2, 3, "clash"),
        (3, 2, "clash"),
    }


FOR_DAGITTY = [name.removesuffix("\\") for name in AWKWARD]


def test_dagitty_validates_exactly_the_graphs_that_are_written(in_r, tmp_path):
    rng = np.random.default_rng(0)
    expected = []
    for number in range(60):
        marks = (rng.random((5, 5)) < 0.25) & ~np.eye(5, dtype=bool)
        graph = pb.Graph(marks * 1, FOR_DAGITTY)
        text = graph.to_dagitty(strict=False)
        (tmp_path / f"{number}.txt").write_text(text, "utf-8")
        try:
            is_written = graph.to_dagitty() == text
        except pb.InputError:
            is_written = False
        expected.append([1, is_written, 5, np.triu(marks | marks.T).sum()])
    code = """js <- dagitty:::.getJSContext()
    is_valid <- function(text) {
      js$assign("text", text)
      js$get("DAGitty.GraphAnalyzer.validate(DAGitty.GraphParser.parseGuess(text))")
    }
    for (file in paste0(0:59, ".txt")) {
      text <- paste(readLines(file, encoding = "UTF-8"), collapse = "\\n")
      g <- dagitty(text)
      as_pdag <- sub("^digraph", "pdag", text)
      out(is_valid(text), is_valid(as_pdag), length(names(g)), nrow(edges(g)))
    }"""
    assert in_r(code, "dagitty") == expected
    assert 10 < sum(row[1] for row in expected) < 50


@pytest.mark.parametrize("name", ["node", "graph", "valueOf", "a\tb", "end\\", 1])
def test_a_name_that_dagitty_cannot_read_is_refused(name):
    with pytest.raises(pb.InputError, match="dagitty cannot read"):
        pb.Graph([[0, 1], [0, 0]], [name, "1"]).to_dagitty()


def test_names_stay_text_in_dagitty(tmp_path):
    graph = pb.Graph(graph_of("0>1 1-2 4>3", 5).matrix, FOR_DAGITTY)
    text = graph.to_dagitty()
    outside = re.sub(r'"(?:[^"\\]|\\.)*"', "N", text).split()
    assert " ".join(outside) == "pdag { N N N N N N -> N N -- N N -> N }"
    (tmp_path / "graph").write_text(text, "utf-8")
    assert read_graph(tmp_path / "graph") == (graph, [])


def test_names_stay_text_in_graphviz():
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    text = pb.Graph(graph_of("0>1 1-2 4x3", 5).matrix, AWKWARD).to_dot()
    drawn = ElementTree.fromstring(run(["dot", "-Tsvg"], input=text))
    assert sorted(t.text for t in drawn.findall(".//{*}text")) == sorted(AWKWARD)


@pytest.mark.parametrize(
    "matrix", [[[0, 1]], [[1]], [[0, 3], [0, 0]], [[0, 2], [0, 0]]]
)
def test_bad_matrices_are_refused(matrix):
    with pytest.raises(pb.InputError):
        pb.Graph(matrix)
