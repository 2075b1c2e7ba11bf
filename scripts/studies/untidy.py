"""Coverage on tables with categories, curves, gaps, designs, and the other effects."""

from __future__ import annotations

from typing import Any

import numpy as np

import pcbridge as pb
from pcbridge.study import Arm

from common import coverage_and_length, for_each_dataset, parse, print_grid, print_table
from tables import (
    EVERYTHING,
    FEW,
    GAPPY,
    MIXED_SURVEY,
    SURVEYS,
    TRIALS,
    Gappy,
    WithoutDesign,
    nine,
    with_hidden_cause,
)

SIZES = (2000, 20000)
BOTH = {"Resample": pb.Resample(engine="native"), "Orders": pb.Orders()}


def arms(suffix: str = "", **options: Any) -> dict[str, Arm]:
    methods = {**BOTH, "true DAG": "oracle"}
    return {name + suffix: Arm(method, **options) for name, method in methods.items()}


def study(settings: dict, methods: dict, options: dict, datasets: int = 500) -> None:
    print_grid(
        pb.study.run(settings, methods, **{"datasets": datasets, **options}), "Table"
    )


def each(work: Any, options: dict, *arguments: Any) -> Any:
    return np.array(for_each_dataset(work, options, 1000, *arguments), float)


def analyse(sample: Any, method: Any, seed: int) -> pb.Result:
    return pb.estimate_effect(
        sample.data,
        sample.exposure,
        sample.outcome,
        method=method,
        seed=seed,
        progress=False,
    )


def blocks(options: dict) -> None:
    mixed = {f"mixed, n = {n}": nine(n, categorical=3) for n in SIZES}
    study(mixed, {**arms(), "NoDiscovery": pb.NoDiscovery()}, options, 1000)
    curved = {f"curved, n = {n}": nine(n, curved=True) for n in SIZES}
    everything = Arm(pb.NoDiscovery(), splines="all")
    study(curved, {**arms(splines="all"), "NoDiscovery": everything}, options, 1000)


def _noted(setting: Any, method: Any, number: int) -> tuple[bool, bool]:
    sample = setting.draw([0, number])
    result = analyse(sample, method, number)
    return sample.effect in result, any("looks curved" in note for note in result.notes)


def curvature_note(options: dict) -> None:
    rows = []
    for n in (200, *SIZES):
        for name, method in BOTH.items():
            covered, noted = each(_noted, options, nine(n, curved=True), method).T
            idle = each(_noted, options, nine(n), method)[:, 1]
            figures = covered.mean(), noted[covered == 0].mean(), idle.mean()
            rows.append([f"{name}, n = {n}", *(f"{value:.3f}" for value in figures)])
    print_table(
        ["Without splines", "Coverage", "Noted, of the misses", "Noted, if linear"],
        rows,
    )


def gaps(options: dict) -> None:
    dropped = {f"{name}, dropped": Arm(m, missing="drop") for name, m in BOTH.items()}
    study(GAPPY, {**arms(missing=FEW), **dropped}, options)


def _with_design_and_without(
    label: str, setting: Any, design: pb.Design, missing: Any, options: dict
) -> None:
    study({label: setting}, arms(design=design, missing=missing), options)
    ignoring = {name: Arm(method, missing=missing) for name, method in BOTH.items()}
    study({f"{label}, ignored": WithoutDesign(setting)}, ignoring, options)


def designs(options: dict) -> None:
    for label, survey in SURVEYS.items():
        _with_design_and_without(label, survey, survey.design, "error", options)


def everything(options: dict) -> None:
    gappy = Gappy(MIXED_SURVEY)
    _with_design_and_without(EVERYTHING, gappy, MIXED_SURVEY.design, FEW, options)


def effects(options: dict) -> None:
    for label, trial in TRIALS.items():
        plain = (trial.scale, trial.among) == ("difference", "all")
        methods = {
            f"{kind.__name__}, {name}": Arm(
                method, estimator=kind(scale=trial.scale, among=trial.among)
            )
            for kind in (pb.GFormula, pb.IPW, pb.AIPW, *[pb.Linear] * plain)
            for name, method in (("Resample", BOTH["Resample"]), ("true DAG", "oracle"))
        }
        del methods["AIPW, Resample"]  # ten splits for each of its sets take too long
        study({label: trial}, methods, options)


def _hidden(n: int, method: Any, number: int) -> list[float]:
    sample, *strength = with_hidden_cause(n, [0, number])
    plain = analyse(sample, method, number)
    sets = plain, plain.sensitivity(*strength)
    return [value for own in sets for value in (sample.effect in own, own.length)]


def hidden(options: dict) -> None:
    rows = []
    for n in SIZES:
        for name, method in BOTH.items():
            means = each(_hidden, options, n, method).mean(axis=0).reshape(2, 2)
            rows.append([f"{name}, n = {n}", *(coverage_and_length(*m) for m in means)])
    print_table(["A hidden cause", "Plain", "Widened"], rows)


PARTS = {
    f.__name__: f
    for f in (blocks, curvature_note, designs, hidden, effects, gaps, everything)
}

if __name__ == "__main__":
    parts, options = parse(__doc__, list(PARTS))
    for part in parts:
        PARTS[part](options)
