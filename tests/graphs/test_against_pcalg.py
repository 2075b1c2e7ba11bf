import numpy as np
import pytest

import pcbridge as pb
from pcbridge._graphs.dags import equivalence_class, optimal_set

from support import (
    as_text,
    ask_pcalg,
    brute_force_dags,
    brute_force_valid,
    random_dag,
)


def random_graph(rng):
    """A DAG's class or the DAG itself, with a few marks changed."""
    size = rng.integers(3, 8)
    dag = random_dag(rng, size, rng.uniform(0.2, 0.9 if size < 6 else 0.55))
    marks = equivalence_class(dag) if rng.random() < 0.8 else dag.astype(np.int8)
    for a, b in rng.permutation(np.argwhere(dag))[: rng.integers(4)]:
        marks[a, b], marks[b, a] = [(1, 0), (0, 1), (1, 1)][rng.integers(3)]
    return marks


def real_graphs(seed):
    sample = pb.simulate.draw(variables=6, neighbours=3, seed=seed)
    method = pb.Resample(25, c_star=0.05 * (1 + seed % 8), engine="tpc", screen="local")
    knowledge = sample.knowledge if seed % 2 else None
    result = pb.estimate_effect(
        sample.data, "X1", "X6", knowledge=knowledge, method=method, seed=seed
    )
    return [graph.matrix for graph in result.graphs]


@pytest.mark.parametrize("source", ["random", "tpc"])
def test_validity_and_dags_equal_pcalg(r, source):
    rng = np.random.default_rng(0)
    if source == "random":
        graphs = [random_graph(rng) for _ in range(1500)]
    else:
        graphs = [graph for seed in range(24) for graph in real_graphs(seed)]
    valid = []
    for marks, answer in zip(graphs, ask_pcalg("valid", graphs), strict=True):
        is_valid = not pb.Graph(marks).flaw
        assert is_valid == brute_force_valid(marks), marks
        assert answer == str(is_valid).upper(), marks
        if is_valid:
            valid.append(marks)
    assert 0.2 < len(valid) / len(graphs) < 0.9
    for marks, answer in zip(valid, ask_pcalg("dags", valid), strict=True):
        ours = sorted(as_text(dag.matrix) for dag in pb.Graph(marks).dags())
        assert ours == sorted(map(as_text, brute_force_dags(marks)))
        assert ours == sorted(answer.split()), marks


def test_optimal_sets_equal_pcalg(r):
    rng = np.random.default_rng(1)
    cases = []
    while len(cases) < 500:
        dag = random_dag(rng, rng.integers(3, 11), rng.uniform(0.2, 0.7))
        path_counts = np.linalg.inv(np.eye(len(dag)) - dag)
        if path_counts[0, 1] > 0.5:
            cases.append(dag)
    answers = ask_pcalg("optimal", cases)
    assert sum(map(bool, answers)) > 250
    for dag, answer in zip(cases, answers, strict=True):
        ours = np.flatnonzero(optimal_set(dag, 0, 1)) + 1
        assert ours.tolist() == list(map(int, answer.split()))
