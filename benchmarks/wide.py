"""A sparse table of 2,000 columns and 200 rows, against pcalg's PC with IDA."""

from __future__ import annotations

import resource
import tempfile
from pathlib import Path

import pcbridge as pb
from pcbridge._bridge.startup import run_rscript
from pcbridge.simulate import Sample, Setting

from measuring import analyse, seconds, show


def pcalg_seconds(sample: Sample) -> float:
    script = Path(__file__).with_name("ida.R").resolve()
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/data.csv"
        sample.data.to_csv(path, index=False)
        return float(run_rscript(str(script), path, sample.exposure, sample.outcome))


def screen(sample: Sample, preset: str) -> None:
    pb.estimate_effects(sample.data, "X*", sample.outcome, preset=preset, seed=1)


if __name__ == "__main__":
    wide = Setting(2000, 2, 200, "outcome-last").draw(0)
    theirs = pcalg_seconds(wide)
    ours = seconds(analyse, wide, pb.Resample(), repeats=1)
    show("pcalg / one question, with 100 runs", theirs, ours)
    for name in ("paper", "robust"):
        ours = seconds(screen, wide, name, repeats=1)
        show(f"all 1,999 exposures, preset {name} / pcalg", ours, theirs)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"The process's peak memory: {kilobytes / 1000:.0f} MB")
