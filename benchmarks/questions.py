"""What the questions about the order cost, and a dense table beside a release.

Usage: python questions.py [RHC_FILE RELEASE_FOLDER]

RELEASE_FOLDER is a checkout of commit 6ec5ea1. That part takes some ten minutes.
"""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path

import pcbridge as pb
from pcbridge.simulate import Setting

from measuring import analyse, seconds, show
from robust import NOT_COVARIATES

ROOT = Path(__file__).resolve().parents[1]
# It runs in a checkout's folder, and so imports that pcbridge.
WITHOUT_TIERS = f"""
import json, resource, sys, time
import pcbridge as pb

data = pb.read_data(sys.argv[1], exclude={NOT_COVARIATES})
options = dict(preset="robust", seed=1, progress=False)
small = pb.simulate.draw(variables=25, neighbours=1, seed=0).data
pb.estimate_effect(small, "X1", "X25", **options)  # which compiles the kernels
start = time.process_time()
result = pb.estimate_effect(data, "swang1", "dth30", missing="impute", **options)
getattr(result, "questions", None)
kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([time.process_time() - start, kilobytes / 1000, *result.hull]))
"""


def ten_columns() -> None:
    sample = Setting(10, 4, 1000, "outcome-last").draw(0)
    analyses = {
        "the preset": {"method": None, "preset": "robust"},
        "Resample": {"method": pb.Resample()},
        "Resample, native": {"method": pb.Resample(engine="native")},
    }
    for label, options in analyses.items():
        alone = seconds(analyse, sample, repeats=3, **options)
        asked = seconds(lambda o=options: analyse(sample, **o).questions, repeats=3)
        show(f"ten columns, {label}: with the questions / without", asked, alone)


def catheterisation(path: str, release: str) -> None:
    command = [sys.executable, "-c", WITHOUT_TIERS, str(Path(path).resolve())]
    times = []
    for folder in (release, ROOT):
        cpu, megabytes, low, high = json.loads(
            subprocess.check_output(command, cwd=folder)
        )
        print(f"{folder}: {low:.4f} to {high:.4f}, in {megabytes:.0f} MB")
        times.append(cpu)
    show("RHC without tiers: the release / this checkout, with questions", *times)


if __name__ == "__main__":
    ten_columns()
    if len(sys.argv) > 1:
        catheterisation(*sys.argv[1:])
