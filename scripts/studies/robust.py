"""The robust preset on real and simulated tables, and the warnings that point to it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import pcbridge as pb
from pcbridge.simulate import Setting
from pcbridge.study import Arm

from common import SIX_SETTINGS, for_each_dataset, parse, print_grid, print_table
from populations import FOR_CHOOSING, HELD_OUT, HiddenOrder, WithMediator, write_tables
from tables import EVERYTHING, FEW, GAPPY, MIXED_SURVEY, SURVEYS, TRIALS, Gappy, nine


def both(**options: Any) -> dict[str, Arm]:
    """The preset's method and no discovery, with the same estimator."""
    return {
        "NoDiscovery": Arm(pb.NoDiscovery(), preset="robust", **options),
        "robust": Arm(preset="robust", **options),
    }


def study(settings: dict, arms: dict, options: dict, datasets: int = 500) -> Any:
    return pb.study.run(settings, arms, **{"datasets": datasets, **options})


def _questions(tables: dict, target: Arm) -> dict[str, HiddenOrder]:
    return {
        f"{table}: {exposure}": HiddenOrder(table, exposure, target)
        for table, exposures in tables.items()
        for exposure in exposures
    }


def _summary(label: str, table: Any) -> list[list[str]]:
    """A row for each method, over all the questions."""
    by_question = table.pivot(index="setting", columns="method")
    coverage = by_question["coverage_all"]
    lengths = by_question["length"].div(by_question["length"]["NoDiscovery"], axis=0)
    shortfall = coverage.rsub(coverage["NoDiscovery"].clip(upper=0.95), axis=0)
    return [
        [
            label,
            method,
            f"{coverage[method].mean():.3f}",
            f"{coverage[method].min():.3f}",
            f"{(coverage[method] < 0.9).sum()} of {len(coverage)}",
            f"{max(shortfall[method].max(), 0):.3f}",
            f"{lengths[method].mean():.2f}",
        ]
        for method in dict.fromkeys(table["method"])
    ]


_SUMMARY = ["tables", "method", "mean coverage", "lowest", "under 0.90"]
_SUMMARY += ["largest shortfall", "length / NoDiscovery's"]


def _on_real_tables(arms: dict[str, Arm], options: dict, datasets: int) -> None:
    """The target is that of the first arm's estimator."""
    write_tables()
    rows = []
    for label, tables in (("for choosing", FOR_CHOOSING), ("held out", HELD_OUT)):
        questions = _questions(tables, target=arms["NoDiscovery"])
        table = study(questions, arms, options, datasets)
        print_grid(table, label)
        rows += _summary(label, table)
    print_table(_SUMMARY, rows)


def real(options: dict) -> None:
    _on_real_tables(both(), options, 400)


def real_paper(options: dict) -> None:
    methods = (pb.NoDiscovery(), pb.Resample(), pb.Orders())
    _on_real_tables({type(m).__name__: Arm(m) for m in methods}, options, 100)


def mediator(options: dict) -> None:
    write_tables()
    settings = {
        "flchain": WithMediator("flchain"),
        "flchain, confounded mediator": WithMediator("flchain", "creatinine"),
        "rotterdam": WithMediator("rotterdam"),
        "rotterdam, confounded mediator": WithMediator("rotterdam", "nodes"),
    }
    print_grid(study(settings, both(), options), "covariates")


def simulated(options: dict) -> None:
    settings = dict(SIX_SETTINGS)
    for n in (2000, 20000):
        settings[f"mixed, {n}"] = nine(n, categorical=3)
        settings[f"curved, {n}"] = nine(n, curved=True)
    print_grid(study(settings, both(), options), "setting")


def designs(options: dict) -> None:
    tables = [
        study({label: survey}, both(design=survey.design), options, 200)
        for label, survey in SURVEYS.items()
    ]
    print_grid(pd.concat(tables), "design, n")


def _with_gaps(n: int, options: dict, datasets: int) -> None:
    settings = {label: one for label, one in GAPPY.items() if one.setting.n == n}
    print_grid(study(settings, both(missing=FEW), options, datasets), "table, n")


def gaps(options: dict) -> None:
    _with_gaps(2000, options, datasets=200)


def large_gaps(options: dict) -> None:
    _with_gaps(20_000, options, datasets=40)


def everything(options: dict) -> None:
    arms = both(design=MIXED_SURVEY.design, missing=FEW)
    print_grid(study({EVERYTHING: Gappy(MIXED_SURVEY)}, arms, options, 200), "table, n")


def effects(options: dict) -> None:
    tables = []
    for label, trial in TRIALS.items():
        estimator = pb.GFormula(scale=trial.scale, among=trial.among, errors="HC3")
        tables.append(study({label: trial}, both(estimator=estimator), options, 200))
    print_grid(pd.concat(tables), "effect")


_WARNINGS = {
    "larger robust errors": "robust standard errors are",
    "curves": "looks curved",
    "terms": "additive model does not fit",
    "earlier tiers": "adding the earlier tiers",
    "one or two independences": "one or two independences",
}


def _warned(setting: Setting, method: Any, number: int) -> list[bool]:
    sample = setting.draw([0, number])
    result = pb.estimate_effect(
        sample.data,
        sample.exposure,
        sample.outcome,
        knowledge=sample.knowledge,
        method=method,
        seed=number,
        progress=False,
    )
    return [words in " ".join(result.warnings) for words in _WARNINGS.values()]


def warnings(options: dict) -> None:
    """How often each appears on the paper's data sets, where it is not needed."""
    rows = []
    for neighbours, n in ((7, 100), (7, 500), (7, 5000), (4, 500), (4, 5000)):
        for method in (pb.Resample(engine="native"), pb.Orders()):
            setting = Setting(10, neighbours, n)
            seen = for_each_dataset(_warned, options, 500, setting, method)
            shares = [f"{share:.1%}" for share in np.mean(seen, axis=0)]
            rows.append([f"{neighbours}, {n}", type(method).__name__, *shares])
    print_table(["neighbours, n", "method", *_WARNINGS], rows)


PARTS = {
    part.__name__: part
    for part in (
        real,
        real_paper,
        mediator,
        simulated,
        designs,
        gaps,
        large_gaps,
        everything,
        effects,
        warnings,
    )
}

if __name__ == "__main__":
    parts, options = parse(__doc__, list(PARTS))
    for name in parts:
        PARTS[name](options)
