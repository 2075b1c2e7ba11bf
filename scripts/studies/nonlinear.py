"""The GCM test and the estimators for a two-valued exposure."""

from __future__ import annotations

import numpy as np
from joblib import Parallel, delayed
from sklearn.dummy import DummyClassifier, DummyRegressor

import pcbridge as pb
from pcbridge._data.preparation import prepare
from pcbridge._discovery.independence.gcm import CrossFitted, TargetGivenSet, statistic
from pcbridge.simulate import Setting
from pcbridge.study import Arm

from common import parse, print_table
from designs import Curved, Straight, null_design

NULLS = ("linear", "curved", "same curve", "interaction", "shared ridge")


def null_statistic(design: str, number: int) -> float:
    (table,) = prepare(null_design(design, np.random.default_rng([0, number]))).tables
    residuals = CrossFitted(table, learner=None, folds=pb.GCM().folds, seed=number)
    first, second = (residuals.of(TargetGivenSet(v, given=(2, 3, 4))) for v in (0, 1))
    return statistic(first, second)


def nulls(options: dict) -> None:
    rows = []
    for design in NULLS:
        numbers = range(options.get("datasets", 1000))
        z = Parallel(options["n_jobs"])(
            delayed(null_statistic)(design, k) for k in numbers
        )
        rows.append([design, np.mean(np.abs(z) > 1.96), f"{np.mean(z):.2f}"])
    print_table(["design", "rejected at 0.05", "mean statistic"], rows)


def report(settings: dict, arms: dict, datasets: int, options: dict) -> None:
    table = pb.study.run(settings, arms, **{"datasets": datasets, **options})
    print_table(
        [
            "design",
            "method",
            "coverage",
            "hull covers",
            "hull length",
            "bias",
            "no answer",
        ],
        (
            [r.setting, r.method, f"{r.coverage:.3f} ± {r.coverage_se:.3f}"]
            + [f"{r.hull_coverage:.3f}", f"{r.hull_length:.3f}"]
            + [f"{r.bias:+.3f} ± {r.bias_se:.3f}", f"{r.no_answer:.1%}"]
            for r in table.itertuples()
        ),
    )


def main() -> None:
    parts, options = parse(__doc__, ["null", "appendix", "curved", "known"])
    if "null" in parts:
        nulls(options)
    if "appendix" in parts:
        gcm = {"test": pb.GCM(), "screen": "graph"}
        arms = {
            draws: pb.Resample(20, max_neighbours=3, draws=draws, **gcm)
            for draws in ("per-call", "per-test")
        }
        setting = Setting(5, 3, 500, (1, 2, 2, 2, 3), exposure=4)
        report({"2.4": setting}, {**arms, "naive": pb.Naive(**gcm)}, 500, options)
    if "curved" in parts:
        arms = {
            "FisherZ, Linear": pb.Resample(),
            "GCM, AIPW": Arm(pb.Resample(test=pb.GCM()), estimator=pb.AIPW()),
        }
        report({"curved": Curved()}, arms, 300, options)
    if "known" in parts:
        estimators = {
            "Linear, HC3": pb.Linear("HC3"),
            "GFormula": pb.GFormula(),
            "IPW": pb.IPW(),
            "AIPW": pb.AIPW(),
            "AIPW, wrong outcome model": pb.AIPW(outcome_learner=DummyRegressor()),
            "AIPW, wrong exposure model": pb.AIPW(exposure_learner=DummyClassifier()),
            "AIPW, both wrong": pb.AIPW(DummyRegressor(), DummyClassifier()),
        }
        arms = {name: Arm("oracle", estimator=e) for name, e in estimators.items()}
        designs = {"continuous": Straight(), "binary": Straight(binary_outcome=True)}
        report(designs, arms, 1000, options)


if __name__ == "__main__":
    main()
