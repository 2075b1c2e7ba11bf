import json
import logging

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import pcbridge as pb
from pcbridge._bridge.session import Session
from pcbridge._cli.main import commands
from pcbridge._common import notices
from pcbridge._discovery.pc import engines
from pcbridge._graphs.graph import edges_of
from pcbridge._report.pictures.layers import lay_out

from support import AWKWARD, cohort, quick, small


def learn(data, **options):
    return pb.learn_graph(
        data, **{"engine": "native", "seed": 1, "resamples": 40, **options}
    )


def row_of(learned, a, b):
    """As if a came first."""
    edges = learned.edges
    swapped = {"a": "b", "b": "a", "a_to_b": "b_to_a", "b_to_a": "a_to_b"}
    both = pd.concat([edges, edges.rename(columns=swapped)])
    return both.set_index(["a", "b"]).loc[a, b]


def collider(n=1000, seed=0):
    """a → c ← b, and c → d."""
    a, b, c, d = np.random.default_rng(seed).normal(size=(4, n))
    c += a - b
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d + c})


def test_the_graph_is_that_of_tpc_on_sixty_tables(in_r):
    tables, ours, calls = {}, [], []
    for seed in range(60):
        size = 5 + seed % 6
        data = pb.simulate.draw(
            variables=size, neighbours=2 + seed % 3, n=100 + 20 * seed, seed=seed
        ).data
        tiers = np.sort(np.random.default_rng(seed).integers(1 + seed % 3, size=size))
        order = pb.Knowledge([list(data.columns[tiers == t]) for t in np.unique(tiers)])
        alpha = [0.01, 0.05, 0.2, 0.001][seed % 4]
        ours.append(learn(data, knowledge=order, alpha=alpha, resamples=0).graph)
        tables[f"d{seed}"] = data
        calls.append(f"search(d{seed}, {alpha}, c({', '.join(map(str, tiers + 1))}))")
    search = """search <- function(d, alpha, tiers) {
      fit <- tpc(list(C = cor(d), n = nrow(d)), gaussCItest, alpha, names(d),
                 tiers = tiers)
      out(t(as(fit@graph, "matrix")))
    }"""
    theirs = in_r("\n".join([search, *calls]), "pcalg tpc", **tables)
    assert [graph.matrix.ravel().tolist() for graph in ours] == theirs
    assert any((graph.matrix == 2).any() for graph in ours)


def test_both_engines_give_the_same_edges_on_an_untidy_table(r):
    data = cohort(300).assign(school=np.arange(300) // 5)
    data.loc[::7, "age"] = np.nan
    options = {
        "missing": pb.Impute(3, 2),
        "splines": "auto",
        "design": pb.Design(clusters="school"),
        "resamples": 4,
    }
    native, tpc = (learn(data, engine=name, **options) for name in ("native", "tpc"))
    assert tpc.engine == "tpc" and len(tpc.edges) > 3
    pd.testing.assert_frame_equal(native.edges, tpc.edges)


def test_a_collider_and_its_strengths():
    data = collider()
    learned = learn(data)
    assert repr(learned.graph) == "<Graph: a -> c, b -> c, c -> d>"
    precision = np.linalg.inv(data[["a", "b", "c"]].cov())
    partial = -precision / np.sqrt(np.outer(*[precision.diagonal()] * 2))
    for name, expected in zip("ab", partial[:2, 2]):
        row = row_of(learned, name, "c")
        assert row.strength == pytest.approx(expected)
        assert row.in_graph and row.joined == 1 and row.a_to_b > 0.7 > row.b_to_a


def test_the_shares_are_those_of_searching_each_resample():
    data = small(3, n=120)
    graphs = []
    for number in range(25):
        rows = np.random.default_rng([1, number]).integers(120, size=120)
        graphs.append(learn(data.iloc[rows], resamples=0).graph.matrix != 0)
    marks = np.array(graphs)
    edges = learn(data, resamples=25).edges
    a, b = (data.columns.get_indexer(edges[end]) for end in "ab")
    assert edges.joined.tolist() == (marks[:, a, b] | marks[:, b, a]).mean(0).tolist()
    assert edges.a_to_b.tolist() == (marks[:, a, b] & ~marks[:, b, a]).mean(0).tolist()
    assert edges.joined.sum() == pytest.approx(
        (marks | marks.swapaxes(1, 2)).sum() / 50
    )


def test_clusters_are_resampled_whole():
    """Forty rows, each copied 25 times, are worth forty."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(40, 6))).add_prefix("v").assign(id=range(40))
    copied = data.loc[data.index.repeat(25)]
    by_cluster = learn(copied, design=pb.Design(clusters="id")).edges
    by_row = learn(copied.drop(columns="id")).edges
    assert by_cluster.joined.max() < 0.8 and (by_row.joined == 1).sum() >= 3


def test_a_category_has_no_strength_and_rare_levels_stop_nothing():
    data = cohort(300)
    data.loc[:19, "site"] = [f"rare {k}" for k in range(20)]
    edges = learn(data).edges
    has_category = edges[["a", "b"]].isin(["site", "arm"]).any(axis=1)
    assert (edges.strength.isna() == has_category).all() and has_category.any()


def test_splines_find_a_curved_edge():
    x, noise = np.random.default_rng(0).normal(size=(2, 500))
    data = pd.DataFrame({"x": np.append(x, -x), "y": np.tile(x**2 + noise, 2)})
    assert not learn(data).edges.in_graph.any()
    assert row_of(learn(data, splines="auto"), "x", "y").joined == 1


def test_a_clash_is_shown():
    """b and c have a hidden common cause, and each a cause of its own."""
    a, b, c, d, hidden = np.random.default_rng(0).normal(size=(5, 2000))
    learned = learn(
        pd.DataFrame({"a": a, "b": a + b + hidden, "c": c + d + hidden, "d": d})
    )
    row = row_of(learned, "b", "c")
    assert row.kind == "clash" and row.clash > 0.5
    assert "b <-> c" in str(learned) and "not a valid graph" in learned.notes[0]


def test_knowledge_is_obeyed():
    known = pb.Knowledge([["d"], ...], required=[("a", "b")], forbidden=[("d", "a")])
    learned = learn(collider(), knowledge=known)
    assert row_of(learned, "d", "c").a_to_b == row_of(learned, "a", "b").a_to_b == 1
    assert any("knowledge requires it" in note for note in learned.notes)


def test_ranks_ignore_a_rising_transform():
    plain, skewed = (
        learn(data, test=pb.RankFisherZ()).edges.drop(columns="strength")
        for data in (small(), np.exp(small()))
    )
    pd.testing.assert_frame_equal(plain, skewed)


def test_a_covariance_matrix_has_a_graph_but_no_resamples():
    data = collider()
    matrix = pb.Covariance(data.cov(), len(data))
    learned = learn(matrix, resamples=None)
    assert learned.graph == learn(data).graph and learned.edges.joined.isna().all()
    with pytest.raises(pb.InputError, match="no rows.*resamples=0"):
        learn(matrix)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"alpha": 1}, "alpha"),
        ({"resamples": -1}, "resamples"),
        ({"test": pb.GCM()}, "resamples=0"),
        ({"knowledge": [["a"]]}, "knowledge must be like"),
        ({"knowledge": pb.Knowledge([["z"], ...])}, "no column 'z'"),
        ({"design": pb.Design(clusters="z")}, "no column 'z'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(pb.InputError, match=message):
        learn(collider(), **options)


def test_it_is_saved_whole_and_names_stay_text(tmp_path):
    data = small().set_axis(AWKWARD, axis=1)
    learned = learn(data)
    learned.save(tmp_path / "graph.json")
    loaded = pb.load(tmp_path / "graph.json")
    assert (loaded.graph, str(loaded)) == (learned.graph, str(learned))
    pd.testing.assert_frame_equal(loaded.edges, learned.edges)
    loaded.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "<img" in page
    loaded.to_csv(tmp_path / "edges.csv")
    assert '"\'=1+1"' in (tmp_path / "edges.csv").read_text("utf-8")


def test_the_command_writes_every_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    collider().to_csv("data.csv", index=False)
    files = {"plot": "g.pdf", "report": "g.html", "csv": "g.csv", "dot": "g.dot"}
    files |= {"dagitty": "g.txt", "save": "g.json"}
    words = "graph data.csv --engine native --resamples 40 --seed 1 --json".split()
    words += [word for flag, name in files.items() for word in (f"--{flag}", name)]
    done = CliRunner().invoke(commands, words, catch_exceptions=False)
    printed = next(line for line in done.output.split("\n") if line[:1] == "{")
    expected = learn(collider())
    assert [e["joined"] for e in json.loads(printed)["edges"]] == [
        *expected.edges.joined
    ]
    assert pb.load("g.json").graph == pb.KnownGraph("g.txt").graph == expected.graph
    assert (tmp_path / "g.pdf").read_bytes().startswith(b"%PDF")
    assert all((tmp_path / name).stat().st_size for name in files.values())


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_any_graph_is_laid_out_by_tiers_and_without_overlap(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 20)
    tiers = np.unique(rng.integers(3, size=size), return_inverse=True)[1]
    marks = (rng.random((size, size)) < rng.random() / 3) & (tiers[:, None] <= tiers)
    np.fill_diagonal(marks, False)
    pairs = [edge[:2] for edge in edges_of(marks * 1)]
    layout = lay_out(marks, tiers, pairs)
    rows = layout.rows[:size]
    assert (rows[:, None] < rows)[tiers[:, None] < tiers].all()
    for pair, route in zip(pairs, layout.routes):
        assert {route[0], route[-1]} == {*pair}
        assert (np.diff(layout.rows[route]) == 1).all()
    for node in range(size):
        beside = np.flatnonzero(layout.rows == rows[node])
        beside = beside[beside != node]
        room = np.where(beside < size, 1, 0.5) - 1e-9
        assert (abs(layout.x[beside] - layout.x[node]) >= room).all()


def test_a_loop_starts_r_once_and_hears_once_of_the_faster_engine(
    r, monkeypatch, caplog
):
    monkeypatch.setattr(notices, "_announced", set())
    monkeypatch.setattr(engines, "_time_in_tpc", engines._TimeInTpc())
    monkeypatch.setattr(engines, "_SECONDS_BEFORE_ADVICE", 0)
    caplog.set_level(logging.WARNING, "pcbridge")
    quick(small(), method=pb.Resample(runs=3))
    quick(small(), method=pb.Resample(runs=3, engine="tpc"))
    assert not caplog.messages

    monkeypatch.setattr(Session, "__init__", lambda _: pytest.fail("R started again"))
    for seed in range(3):
        quick(small(seed), method=pb.Resample(runs=3))
    (message,) = caplog.messages
    assert "engine='native'" in message
