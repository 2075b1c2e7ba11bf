import json

import numpy as np
import pytest

import pcbridge as pb


@pytest.mark.parametrize("c_star", [0.01, 0.008])
def test_the_authors_analysis_is_reproduced(shared, engine, c_star, request):
    if engine == "native":
        request.getfixturevalue("without_r")
    theirs = json.loads((shared / f"reference/sachs_{c_star}.json").read_text())
    data = pb.read_data(shared / "data/sachs.tsv", columns=theirs["variables"])

    def analyse(engine, adjustment, screen="tier"):
        return pb.estimate_effect(
            data,
            "erk",
            "akt",
            knowledge=pb.Knowledge(
                [theirs["variables"][:5], ...],
                forbidden=[("akt", "erk")],
                adjacent=[("raf", "mek")],
            ),
            method=pb.Resample(
                100, c_star, draws="per-call", screen=screen, engine=engine
            ),
            adjustment=adjustment,
            seed=123,
        )

    result = analyse(engine, "parents")
    assert result.engine == engine
    assert result.threshold == pytest.approx(theirs["threshold"], rel=1e-12)
    assert [
        " ".join("".join(map(str, row)) for row in graph.matrix)
        for graph in result.graphs
    ] == theirs["graphs"]
    assert (result.runs.index[result.runs["kept"]] + 1).tolist() == theirs["kept"]
    wider = analyse("native", "parents+earlier")
    for ours, key in ((result, "parents"), (wider, "parents_and_tier1")):
        assert ours.hull == pytest.approx(theirs[key]["hull"], abs=1e-9)
        by_dag = np.repeat(ours.estimates["estimate"], ours.estimates["n_dags"])
        assert sorted(by_dag) == pytest.approx(
            sorted(theirs[key]["estimates"]), rel=1e-10
        )
