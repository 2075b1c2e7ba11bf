"""This checkout against a released commit, case by case.

The two run at the same time, on a core each, so that both meet the same disturbances.

Usage: against_release.py [COMMIT] [TEXT that a case's label must hold]
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from pcbridge._bridge.startup import run_rscript

ROOT = Path(__file__).resolve().parents[1]
ROUNDS = 3  # each version keeps its shortest time
SAME_INTERVAL = 1e-10

# It runs under both versions, so it uses only what the release offers.
TIMER = """
import json, sys, time
import numpy as np
import pcbridge as pb
from pcbridge.simulate import Setting

def drawn(setting, change=lambda data: data):
    sample = setting.draw(0)
    return dict(
        data=change(sample.data),
        exposure=sample.exposure,
        outcome=sample.outcome,
        knowledge=sample.knowledge,
    )

NATIVE = pb.Resample(engine="native")
for quick in NATIVE, pb.Orders(), pb.Orders(search="approximate"):
    pb.estimate_effect(**drawn(Setting(5, 2)), method=quick)
question, options, repeats = eval(sys.argv[1]), eval(sys.argv[2]), int(sys.argv[3])
times = []
for _ in range(repeats):
    start = time.perf_counter()
    result = pb.estimate_effect(**{**question, **options}, seed=1)
    times.append(time.perf_counter() - start)
print(json.dumps([min(times), result.hull]))
"""


@dataclass(frozen=True)
class Case:
    """`question` and `options` are Python, for the timer to evaluate."""

    label: str
    question: str
    options: str = "method=NATIVE"
    repeats: int = 1


PAPER = "drawn(Setting())"
WIDE = "drawn(Setting(100, 4, 1000, 'outcome-last'))"
MIXED = "drawn(Setting(12, 4, 2000, 'outcome-last', categorical=4))"
TREATED = "drawn(Setting(n=5000), lambda d: d.assign(X6=d.X6 > 0))"
GAPS = "lambda d: d.mask(np.random.default_rng(0).random(d.shape) < 0.05)"
SURVEY = "lambda d: d.assign(w=1 + d.index % 3, school=d.index // 50)"
CASES = [
    Case("the paper's setting, 100 runs", PAPER, repeats=200),
    Case(
        "the paper's setting, 1,000 runs",
        PAPER,
        "method=pb.Resample(1000, engine='native')",
        repeats=30,
    ),
    Case("the paper's setting, tpc", PAPER, "method=pb.Resample(10, engine='tpc')", 2),
    Case("the paper's setting, Orders", PAPER, "method=pb.Orders()", repeats=300),
    Case("a million rows", "drawn(Setting(n=10**6))", repeats=10),
    Case("d = 20", "drawn(Setting(20, 4, 1000))", repeats=10),
    Case("d = 50", "drawn(Setting(50, 4, 1000))", repeats=2),
    Case("d = 100", WIDE),
    Case(
        "Orders, 20 in the tier",
        "drawn(Setting(21, 4, 1000, 'outcome-last'))",
        "method=pb.Orders()",
    ),
    Case("Orders, d = 100", WIDE, "method=pb.Orders()"),
    Case("categories and splines", MIXED, "method=NATIVE, splines='all'", repeats=3),
    Case(
        "imputation",
        f"drawn(Setting(n=2000, categorical=2), {GAPS})",
        "method=NATIVE, missing='impute'",
    ),
    Case(
        "weights and clusters",
        f"drawn(Setting(n=100_000), {SURVEY})",
        "method=pb.NoDiscovery(), design=pb.Design('w', 'school')",
        repeats=10,
    ),
    Case("HC3", TREATED, "method=NATIVE, estimator=pb.Linear('HC3')", repeats=10),
    Case("GFormula", TREATED, "method=NATIVE, estimator=pb.GFormula()", repeats=4),
    Case("IPW", TREATED, "method=NATIVE, estimator=pb.IPW()", repeats=4),
    Case("AIPW", TREATED, "method=pb.Orders(), estimator=pb.AIPW()", repeats=2),
]
REAL_QUESTIONS = {"boston": ("nox", "medv"), "sachs": ("erk", "akt")}


def real_cases(folder: Path) -> list[Case]:
    cases = []
    for name, (exposure, outcome) in REAL_QUESTIONS.items():
        path = str(folder / f"{name}.csv")
        run_rscript("datasets.R", name, path)
        question = {"data": path, "exposure": exposure, "outcome": outcome}
        cases.append(Case(f"{name}, no options", repr(question), options=""))
    return cases


def measure(checkout: Path, case: Case) -> tuple[float, list[float]]:
    """The shortest time, and the interval's hull."""
    arguments = [case.question, f"dict({case.options})", str(case.repeats)]
    printed = subprocess.check_output(
        [sys.executable, "-c", TIMER, *arguments],
        cwd=checkout,
        env={**os.environ, "PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"},
        stderr=subprocess.DEVNULL,
    )
    return json.loads(printed)


def compare(released: Path, case: Case) -> str:
    with ThreadPoolExecutor(2) as pool:
        rounds = [
            list(pool.map(measure, [released, ROOT], [case, case]))
            for _ in range(ROUNDS)
        ]
    old_seconds, old_hull = min(old for old, _ in rounds)
    new_seconds, new_hull = min(new for _, new in rounds)
    gap = max(abs(old - new) for old, new in zip(old_hull, new_hull))
    interval = "the same" if gap < SAME_INTERVAL else "another"
    return (
        f"{case.label:<34}{old_seconds / new_seconds:7.2f} times as fast "
        f"({old_seconds:.3g} s, {new_seconds:.3g} s); {interval} interval"
    )


def main(commit: str = "e9e68bd", only: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        released = Path(folder)
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=released, check=True)
        for case in [*CASES, *real_cases(released)]:
            if only in case.label:
                print(compare(released, case), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
