"""A graph of 30 variables and 5,000 rows with 200 resamples, against runs of tpc."""

from __future__ import annotations

import tempfile
from pathlib import Path

import pcbridge as pb
from pcbridge._bridge.startup import run_rscript
from pcbridge.simulate import Sample, Setting

from measuring import seconds, show


def tpc_seconds(sample: Sample) -> float:
    script = Path(__file__).with_name("plain_tpc.R").resolve()
    tiers = [str(k) for k, tier in enumerate(sample.knowledge.tiers, 1) for _ in tier]
    with tempfile.TemporaryDirectory() as folder:
        sample.data.to_csv(f"{folder}/data.csv", index=False)
        return float(run_rscript(script, f"{folder}/data.csv", *tiers))


if __name__ == "__main__":
    for neighbours in (2, 4):
        drawn = Setting(30, neighbours, 5000).draw(0)
        theirs = tpc_seconds(drawn)
        for engine in ("native", "auto"):
            options = {"knowledge": drawn.knowledge, "engine": engine, "seed": 1}
            ours = seconds(pb.learn_graph, drawn.data, repeats=3, **options)
            label = f"{neighbours} neighbours, {engine}: 200 resamples / one run of tpc"
            show(label, ours, theirs)
