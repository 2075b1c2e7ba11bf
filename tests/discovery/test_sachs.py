"""The paper's Sachs analysis, held to what its authors' own script computes.

The expected values are that script's, after set.seed(123), with tpc 1.0 and pcalg
2.7-12.
"""

import hashlib
import os
from dataclasses import dataclass

import numpy as np
import pytest

import pcbridge as pb

FIRST_TIER = ["plc", "pkc", "pka", "pip2", "pip3"]
SECOND_TIER = ["raf", "mek", "erk", "akt", "p38", "jnk"]
KNOWLEDGE = pb.Knowledge(
    [FIRST_TIER, SECOND_TIER], forbidden=[("akt", "erk")], adjacent=[("raf", "mek")]
)


@dataclass(frozen=True)
class Authors:
    threshold: float
    graphs: str  # as `digest` gives it
    kept: list  # run numbers, from 1
    dags: int
    hulls: dict
    mean_estimates: dict  # over the DAGs


BY_C_STAR = {
    0.01: Authors(
        threshold=0.040035960777602,
        graphs="b078ed9573e986024144ce3118624565c3763028aac6b6cc77c6a0456d3d7efb",
        kept=[24, 25, 31, 53, 59, 92],
        dags=22,
        hulls={
            "parents": (0.836360485583904, 0.944830285008259),
            "parents+earlier": (0.829226888413324, 0.932995670786855),
        },
        mean_estimates={
            "parents": 0.8945285838439713,
            "parents+earlier": 0.888640118991447,
        },
    ),
    0.008: Authors(
        threshold=0.0320287686220816,
        graphs="65748c91e58d2083034b8aa2682c632826bfb464a040435f4fa82145b13327b8",
        kept=[1, 12, 25, 42, 62, 68, 78, 92, 96, 98],
        dags=20,
        hulls={
            "parents": (0.829268479529401, 0.949694777471951),
            "parents+earlier": (0.829226888413324, 0.925825230193413),
        },
        mean_estimates={
            "parents": 0.8928115065832654,
            "parents+earlier": 0.8813191095755567,
        },
    ),
}


def digest(graphs):
    """The SHA-256 of a line for each graph, with its rows of digits apart by spaces."""
    lines = [
        " ".join("".join(map(str, row)) for row in graph.matrix) for graph in graphs
    ]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


# Each search in tpc takes minutes, so the second is made only in the longer comparison.
SEARCHES = [("tpc", 0.01), ("native", 0.01), ("native", 0.008)]
if "PCBRIDGE_AGREEMENT_CASES" in os.environ:
    SEARCHES.append(("tpc", 0.008))


@pytest.mark.parametrize("engine, c_star", SEARCHES)
def test_the_authors_analysis_is_reproduced(public_table, engine, c_star, request):
    authors = BY_C_STAR[c_star]
    data = pb.read_data(public_table("sachs"), columns=FIRST_TIER + SECOND_TIER)
    if engine == "native":
        request.getfixturevalue("without_r")

    def analyse(engine, adjustment):
        method = pb.Resample(
            100, c_star, draws="per-call", screen="tier", engine=engine
        )
        return pb.estimate_effect(
            data,
            "erk",
            "akt",
            knowledge=KNOWLEDGE,
            method=method,
            adjustment=adjustment,
            seed=123,
        )

    result = analyse(engine, "parents")
    assert result.engine == engine
    assert result.threshold == pytest.approx(authors.threshold, rel=1e-12)
    assert digest(result.graphs) == authors.graphs
    assert (result.runs.index[result.runs["kept"]] + 1).tolist() == authors.kept

    wider = analyse("native", "parents+earlier")
    for adjustment, ours in {"parents": result, "parents+earlier": wider}.items():
        by_dag = np.repeat(ours.estimates["estimate"], ours.estimates["n_dags"])
        assert ours.hull == pytest.approx(authors.hulls[adjustment], abs=1e-9)
        assert len(by_dag) == authors.dags
        assert by_dag.mean() == pytest.approx(
            authors.mean_estimates[adjustment], rel=1e-10
        )
