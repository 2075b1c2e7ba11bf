import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pcbridge as pb
from pcbridge._files.graphs import read_graph

from support import quick, random_dag, sets_of, small


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("graphs") / "graph"

    def written(text):
        path.write_text(text, "utf-8")
        return read_graph(path)

    return written


def arcs(graph):
    return {a + b for a, b in graph.to_networkx().edges}


@pytest.mark.parametrize(
    "text, expected, latent",
    [
        ("dag{a->b;c->b}", "ab cb", ""),
        ("DAG g { a -> b <- c -> d }", "ab cb cd", ""),
        ("dag { {a b} -> {c -> d} }", "ac ad bc bd cd", ""),
        (
            'dag { bb="0,0,1,1" a [e,pos="-1,0"] u [pos="1,1", latent] u->a [b=-.5] }',
            "ua",
            "u",
        ),
        ('pdag { "a" -- "b" ; c [u] }', "ab ba", "c"),
        ("a -> b\nb -- c\n", "ab bc cb", ""),
        (
            "Graph Nodes:\na;b;(c)\n\nGraph Edges:\n1. a --> b dd nl\n2. c --- b [no "
            "edge]:0.2;\n\nGraph Attributes:\nBIC: -5",
            "ab bc cb",
            "c",
        ),
        ("Graph Nodes:\r\na,b\r\nGraph Edges:\r\n1. a <-- b\r\n", "ba", ""),
    ],
)
def test_each_way_of_writing_a_graph(read, text, expected, latent):
    graph, hidden = read(text)
    assert arcs(graph) == set(expected.split())
    assert hidden == list(latent)


@pytest.mark.parametrize(
    "text, message",
    [
        ("dag { a -> }", "Line 1.*a name"),
        ("dag {\na -> b", "Line 2.*its end"),
        ("dag { a -> b b -> a }", "two different edges"),
        ("pag { a @-> b }", "PAG"),
        ("dag { s [selected] }", "selection"),
        ("{" * 500, "too deeply"),
        ("Graph Nodes:\na;b\nGraph Edges:\n1. a o-> b", "PAG"),
        ("Graph Nodes:\na;b\nGraph Edges:\n1. a --> c", "Line 4"),
    ],
)
def test_a_faulty_graph_names_the_cause(read, text, message):
    with pytest.raises(pb.InputError, match=message):
        read(text)


NAMES = st.lists(
    st.text('ab é"\\{[-><;=#/,1', min_size=1, max_size=4).filter(
        lambda name: not name.endswith("\\")
    ),
    min_size=4,
    max_size=4,
    unique=True,
)


@given(NAMES, st.integers(0, 10**6))
def test_what_is_written_for_dagitty_is_read_back(read, names, seed):
    rng = np.random.default_rng(seed)
    dag = random_dag(rng, 4, 0.6)
    graph = pb.Graph(dag | (dag & (rng.random((4, 4)) < 0.3)).T, names)
    assert read(graph.to_dagitty(strict=False)) == (graph, [])


@given(st.integers(0, 10**6))
def test_a_graph_in_tetrads_words_is_read_back(read, seed):
    dag = random_dag(np.random.default_rng(seed), 4, 0.6)
    names = ["X1", "X10", "a b", "a"]
    edges = [
        f"{k}. {names[a]} --> {names[b]}"
        for k, (a, b) in enumerate(np.argwhere(dag), 1)
    ]
    text = "\n".join(["Graph Nodes:", ";".join(names), "", "Graph Edges:", *edges])
    assert read(text) == (pb.Graph(dag, names), [])


PIECES = [
    *["dag", "a", "b", "latent", "->", "<->", "--"],
    *'{}[]"=,+;\n \\',
    *["Graph Nodes:\n", "Graph Edges:\n", "1. ", " --> ", "(", ")"],
]


@settings(max_examples=1500)
@given(
    st.sampled_from(["", "dag{", "Graph Nodes:\n"]),
    st.lists(st.sampled_from(PIECES), max_size=12),
)
def test_any_text_gives_a_graph_or_a_clear_error(read, start, pieces):
    try:
        graph, latent = read(start + "".join(pieces))
    except pb.InputError as error:
        assert "graph" in str(error)
    else:
        assert set(latent) <= set(graph.names)


def test_a_clash_is_not_written_as_a_hidden_confounder():
    assert '"0" -- "1"' in pb.Graph([[0, 2], [2, 0]]).to_dagitty()


@given(st.integers(0, 10**6))
def test_latent_nodes_give_a_valid_set_exactly_if_there_is_one(seed):
    dag = np.triu(np.random.default_rng(seed).random((7, 7)) < 0.4, 1)
    names = ["U", "X1", "V", "X2", "X3", "X4", "X5"]
    graph = pb.Graph(dag, names).to_networkx()
    cut = nx.restricted_view(graph, [], list(graph.out_edges("X3"))).copy()
    separated = getattr(nx, "is_d_separator", None) or nx.d_separated
    candidates = [set(), {"X1"}, {"X2"}, {"X1", "X2"}]
    candidates += [given | {"X4"} for given in candidates if not dag[4, 5]]
    valid = [given for given in candidates if separated(cut, {"X3"}, {"X5"}, given)]
    method = pb.KnownGraph(graph, latent=["U", "V"])
    if valid:
        (found,) = sets_of(quick(small(), method=method))
        assert found in valid
    else:
        with pytest.raises(pb.InputError, match="latent"):
            quick(small(), method=method)


def test_a_bidirected_edge_is_a_latent_cause(tmp_path):
    (tmp_path / "a").write_text("dag { X3 <-> X1 -> X5 <- X3 }")
    assert sets_of(quick(small(), method=pb.KnownGraph(tmp_path / "a"))) == {
        frozenset(["X1"])
    }
    (tmp_path / "a").write_text("dag { X3 <-> X5 <- X3 }")
    with pytest.raises(pb.InputError, match="'X3 <-> X5'"):
        quick(small(), method=pb.KnownGraph(tmp_path / "a"))
