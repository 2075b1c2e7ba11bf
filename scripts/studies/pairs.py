"""Every pair of complications, under each estimator that claims to handle both."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np
from switches import PAIRS, SWITCHES, Switched

import pcbridge as pb
from pcbridge._analysis.load import load_draft
from pcbridge._analysis.plan import Planner
from pcbridge._analysis.request import choices_of
from pcbridge._inference.union import unite

from common import for_each_dataset, print_table

FEW = pb.Impute(5, 3)


def intervals(setting: Switched, first_seed: int, number: int) -> list[list[float]]:
    """For each estimator: the estimate, its standard error, and the interval's ends.

    These are the steps of `estimate_effect`. Taken one by one, they let estimators
    share an imputation where they would make the same one.
    """
    seed = first_seed + number
    data = setting.draw([PAIRS.index(setting.on), seed])
    options = {"missing": FEW, "seed": seed, "progress": False, **setting.options()}
    asked = [
        choices_of(pb.Analysis("x", setting.outcome, estimator=estimator, **options))
        for estimator in setting.estimators().values()
    ]
    planner = Planner(load_draft(data, asked))
    rows = []
    for choices in asked:
        plan = planner.plan(choices)
        fits = plan.fitter.effects(plan.structures.adjustment_sets(plan.query).sets)
        (united,) = unite(fits, plan.structures.budget)
        rows.append([fits.values.item(), fits.std_errors.item(), *united.hull])
    return np.array(rows).tolist()


def figures(setting: Switched, options: dict[str, Any]) -> list[list[str]]:
    results = for_each_dataset(intervals, options, 500, setting, options["first_seed"])
    estimates, errors, lower, upper = np.transpose(results)
    effect = setting.effect()
    biases = (estimates.mean(axis=1) - effect) / errors.mean(axis=1)
    coverages = ((lower <= effect) & (effect <= upper)).mean(axis=1)
    return [
        [" and ".join(setting.on), name, f"{bias:+.2f}", f"{coverage:.3f}"]
        for name, bias, coverage in zip(setting.estimators(), biases, coverages)
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pair", nargs=2, choices=SWITCHES, action="append")
    parser.add_argument("--datasets", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", dest="n_jobs", type=int, default=-1)
    options = vars(parser.parse_args())
    wanted = [set(pair) for pair in options["pair"] or PAIRS]
    for pair in PAIRS:
        if set(pair) in wanted:
            header = ["pair", "estimator", "bias / standard error", "coverage"]
            print_table(header, figures(Switched(pair), options))
