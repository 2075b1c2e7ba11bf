"""The experiments of the paper, by the number of their figure or appendix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pcbridge._methods.bootstrap import Bootstrap
from pcbridge._methods.naive import Naive
from pcbridge._methods.resample import PAPER_GRID, Resample
from pcbridge.simulate import Setting
from pcbridge.study._runner import run


@dataclass(frozen=True)
class Sweep:
    """The paper's method, and its rivals, along one axis."""

    axis: str
    values: Sequence[float]
    neighbours: int = 7
    runs: int = 50
    truncated: bool = False
    bootstrap: bool = False


_BY_C_STAR = Sweep("c_star", PAPER_GRID)
EXPERIMENTS = {
    "1": ("Figure 1: dense graphs, M = 50", [_BY_C_STAR]),
    "2": ("Figure 2: dense graphs, M = 100", [replace(_BY_C_STAR, runs=100)]),
    "3": (
        "Figure 3: dense graphs, c* = 0.01",
        [Sweep("runs", (25, 50, 100)), Sweep("n", (250, 500, 1000))],
    ),
    "2.1": ("Appendix 2.1: sparse graphs, M = 50", [replace(_BY_C_STAR, neighbours=4)]),
    "2.2": (
        "Appendix 2.2: draws cut at 1.5 standard deviations, M = 50",
        [replace(_BY_C_STAR, truncated=True)],
    ),
    "2.3": (
        "Appendix 2.3: the bootstrap",
        [Sweep("runs", (100, 500, 750, 1000), bootstrap=True)],
    ),
}
_FIXED: dict[str, Any] = {
    "naive, alpha 0.01": Naive(0.01),
    "naive, alpha 0.05": Naive(0.05),
}


def _curves(sweep: Sweep, value: float, draws: Sequence[str]) -> dict[str, Any]:
    if sweep.bootstrap:
        return {"bootstrap": Bootstrap(runs=int(value))}
    changes: dict[str, Any] = {} if sweep.axis == "n" else {sweep.axis: value}
    base = replace(Resample(runs=sweep.runs, screen="graph"), **changes)
    curves = {f"resample, {kind}": replace(base, draws=kind) for kind in draws}
    if sweep.truncated:
        for kind in draws:
            curves[f"truncated, {kind}"] = replace(base, draws=kind, truncate=1.5)
    return curves


def run_experiment(name: str, draws: Sequence[str], **options: Any) -> pd.DataFrame:
    """A study's table, with the ``axis`` and the ``value`` on it of each row."""
    tables = []
    for sweep in EXPERIMENTS[name][1]:
        sizes = sweep.values if sweep.axis == "n" else [500]
        values = [500] if sweep.axis == "n" else sweep.values
        settings = {
            n: Setting(neighbours=sweep.neighbours, n=int(n), order="breadth-first")
            for n in sizes
        }
        methods = {
            (label, value): method
            for value in values
            for label, method in _curves(sweep, value, draws).items()
        }
        for label, method in {**_FIXED, "oracle": "oracle"}.items():
            methods[label, float("nan")] = method
        table = run(settings, methods, **options)
        labels, places = zip(*table["method"])
        table["method"] = labels
        table.insert(0, "value", table["setting"] if sweep.axis == "n" else places)
        table.insert(0, "axis", sweep.axis)
        tables.append(table.rename(columns={"setting": "n"}))
    return pd.concat(tables, ignore_index=True)
