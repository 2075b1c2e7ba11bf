"""The experiments of the paper, by the number of their figure or appendix."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import pandas as pd

from pcbridge._common.choices import DrawsKind
from pcbridge._discovery.bootstrap import Bootstrap
from pcbridge._discovery.interface import Method
from pcbridge._discovery.naive import Naive
from pcbridge._discovery.resample import PAPER_GRID, Resample
from pcbridge.simulate import Setting
from pcbridge.study._runner import run

_USUAL_ROWS = 500
_TRUNCATION = 1.5  # standard deviations


@dataclass(frozen=True)
class Sweep:
    """The paper's method, and its rivals, along one axis.

    Attributes
    ----------
    axis, values
        What varies, and the values that it takes.
    neighbours
        The expected number of neighbours of each variable.
    runs
        The number of runs, M, unless that is the axis.
    truncated
        Whether the method is also run with its draws cut short.
    bootstrap
        Whether the bootstrap takes the place of the paper's method.
    """

    axis: Literal["c_star", "runs", "n"]
    values: Sequence[float]
    neighbours: int = 7
    runs: int = 50
    truncated: bool = False
    bootstrap: bool = False


class Experiment(NamedTuple):
    title: str
    sweeps: Sequence[Sweep]


EXPERIMENTS = {
    "1": Experiment(
        title="Figure 1: dense graphs, M = 50",
        sweeps=[Sweep(axis="c_star", values=PAPER_GRID)],
    ),
    "2": Experiment(
        title="Figure 2: dense graphs, M = 100",
        sweeps=[Sweep(axis="c_star", values=PAPER_GRID, runs=100)],
    ),
    "3": Experiment(
        title="Figure 3: dense graphs, c* = 0.01",
        sweeps=[
            Sweep(axis="runs", values=(25, 50, 100)),
            Sweep(axis="n", values=(250, 500, 1000)),
        ],
    ),
    "2.1": Experiment(
        title="Appendix 2.1: sparse graphs, M = 50",
        sweeps=[Sweep(axis="c_star", values=PAPER_GRID, neighbours=4)],
    ),
    "2.2": Experiment(
        title="Appendix 2.2: draws cut at 1.5 standard deviations, M = 50",
        sweeps=[Sweep(axis="c_star", values=PAPER_GRID, truncated=True)],
    ),
    "2.3": Experiment(
        title="Appendix 2.3: the bootstrap",
        sweeps=[Sweep(axis="runs", values=(100, 500, 750, 1000), bootstrap=True)],
    ),
}
_RIVALS: dict[str, Method | str] = {
    "naive, alpha 0.01": Naive(alpha=0.01),
    "naive, alpha 0.05": Naive(alpha=0.05),
    "oracle": "oracle",
}


class _Point(NamedTuple):
    """A method's label in a study: its curve in the figure, and its place on that."""

    curve: str
    value: float  # NaN if the method is the same all along the axis


def run_experiment(
    name: str, draws: Sequence[DrawsKind], **options: Any
) -> pd.DataFrame:
    """A study's table, with the ``axis`` and the ``value`` on it of each row.

    The paper's method is run with each kind of `draws`. The `options` are `run`'s.
    """
    tables = []
    for sweep in EXPERIMENTS[name].sweeps:
        table = run(_settings(sweep), _methods(sweep, draws), **options)
        tables.append(_along_the_axis(table, sweep))
    return pd.concat(tables, ignore_index=True)


def _settings(sweep: Sweep) -> dict[float, Setting]:
    """The settings, by their number of rows."""
    sizes = sweep.values if sweep.axis == "n" else [_USUAL_ROWS]
    return {
        n: Setting(neighbours=sweep.neighbours, n=int(n), order="breadth-first")
        for n in sizes
    }


def _methods(sweep: Sweep, draws: Sequence[DrawsKind]) -> dict[_Point, Method | str]:
    # Along n it is the setting that varies, and one of each method serves for all.
    values = [math.nan] if sweep.axis == "n" else sweep.values
    methods: dict[_Point, Method | str] = {}
    for value in values:
        for curve, method in _curves_at(value, sweep, draws).items():
            methods[_Point(curve=curve, value=value)] = method
    for curve, rival in _RIVALS.items():
        methods[_Point(curve=curve, value=math.nan)] = rival
    return methods


def _curves_at(
    value: float, sweep: Sweep, draws: Sequence[DrawsKind]
) -> dict[str, Method]:
    """The method of each curve, at this value on the axis."""
    if sweep.bootstrap:
        return {"bootstrap": Bootstrap(runs=int(value))}
    resample = _resample_at(value, sweep)
    curves: dict[str, Method] = {}
    for kind in draws:
        curves[f"resample, {kind}"] = replace(resample, draws=kind)
    if sweep.truncated:
        truncated = replace(resample, truncate=_TRUNCATION)
        for kind in draws:
            curves[f"truncated, {kind}"] = replace(truncated, draws=kind)
    return curves


def _resample_at(value: float, sweep: Sweep) -> Resample:
    usual = Resample(runs=sweep.runs, screen="graph")
    if sweep.axis == "c_star":
        return replace(usual, c_star=value)
    if sweep.axis == "runs":
        return replace(usual, runs=int(value))
    return usual


def _along_the_axis(study: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    """The study's table, with its labels spread over axis, value, n and method."""
    points = list(study["method"])
    table = study.rename(columns={"setting": "n"})
    table["method"] = [point.curve for point in points]
    values = table["n"] if sweep.axis == "n" else [point.value for point in points]
    table.insert(0, "value", values)
    table.insert(0, "axis", sweep.axis)
    return table
