"""This checkout against a released commit, case by case, on one core.

Usage: against_release.py [COMMIT]
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from pcbridge._bridge.startup import run_rscript

ROOT = Path(__file__).resolve().parents[1]
# It runs under both versions, so it uses only what the release offers.
TIMER = """
import json, sys, time
import pcbridge as pb
from pcbridge.simulate import Setting
data, method, repeats = eval(sys.argv[1]), eval(sys.argv[2]), int(sys.argv[3])
known = None
if isinstance(data, Setting):
    sample = data.draw(0)
    data, known = (sample.data, sample.exposure, sample.outcome), sample.knowledge
for quick in pb.Resample(engine="native"), pb.Orders(), pb.Orders(search="approximate"):
    pb.estimate_effect(Setting(5, 2).draw(0).data, "X3", "X5", method=quick)
times = []
for _ in range(repeats):
    start = time.perf_counter()
    result = pb.estimate_effect(*data, knowledge=known, method=method, seed=1)
    times.append(time.perf_counter() - start)
print(json.dumps([min(times), result.hull]))
"""
NATIVE, WIDE = "pb.Resample(engine='native')", "Setting(100, 4, 1000, 'outcome-last')"
CASES = [
    ("the paper's setting, 100 runs", "Setting()", NATIVE, 200),
    (
        "the paper's setting, 1,000 runs",
        "Setting()",
        "pb.Resample(1000, engine='native')",
        30,
    ),
    ("the paper's setting, tpc", "Setting()", "pb.Resample(30, engine='tpc')", 2),
    ("the paper's setting, Orders", "Setting()", "pb.Orders()", 200),
    ("a million rows", "Setting(n=10**6)", NATIVE, 3),
    ("d = 20", "Setting(20, 4, 1000)", NATIVE, 10),
    ("d = 50", "Setting(50, 4, 1000)", NATIVE, 2),
    ("d = 100", WIDE, NATIVE, 1),
    (
        "Orders, 20 in the tier",
        "Setting(21, 4, 1000, 'outcome-last')",
        "pb.Orders()",
        1,
    ),
    ("Orders, d = 100", WIDE, "pb.Orders()", 1),
]


def measure(folder: Path | str, *case: object) -> tuple[float, list[float]]:
    command = [sys.executable, "-c", TIMER, *map(str, case)]
    settings = {**os.environ, "PYTHONPATH": str(folder)}
    return json.loads(
        subprocess.check_output(
            command, cwd=folder, env=settings, stderr=subprocess.DEVNULL
        )
    )


def real_cases(folder: str) -> list[tuple[str, str, str, int]]:
    cases = []
    for name, *question in (("boston", "nox", "medv"), ("sachs", "erk", "akt")):
        path = str(Path(folder, f"{name}.csv"))
        run_rscript("datasets.R", name, path)
        data = repr((path, *question))
        cases.append((f"{name}, no options", data, "pb.Resample()", 1))
    return cases


def main(commit: str = "e9e68bd") -> None:
    with tempfile.TemporaryDirectory() as released:
        cases = [*CASES, *real_cases(released)]
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=released, check=True)
        for label, *case in cases:
            (old, before), (new, after) = (measure(f, *case) for f in (released, ROOT))
            same = max(abs(a - b) for a, b in zip(before, after)) < 1e-10
            print(
                f"{label:<34}{old / new:7.2f} times as fast ({old:.3g} s, {new:.3g} "
                f"s); {'the same' if same else 'another'} interval",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
