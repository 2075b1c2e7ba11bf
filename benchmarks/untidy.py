"""What categories, splines, gaps, designs, censoring and several questions cost.

Each line is a ratio of two timings on one core. The part on gaps needs R with mice.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import pcbridge as pb
from pcbridge._bridge.startup import find_rscript, r_environment
from pcbridge._common.running import Running
from pcbridge._data.design import design_columns
from pcbridge._data.imputation.problem import AnalysisModel
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import make_draft, prepare
from pcbridge.simulate import Setting

from measuring import analyse, seconds, share_of, show

NATIVE = pb.Resample(engine="native")
MICE = """
data(dat_cohort, dat_cohort_mis, package = "tpc")
saveRDS(dat_cohort, "complete.rds"); saveRDS(dat_cohort_mis, "gaps.rds")
invisible(loadNamespace("mice"))
cat(system.time(mice::mice(dat_cohort_mis, 5, maxit = 5, printFlag = FALSE))[[3]])
"""


def blocks() -> None:
    for size in (9, 15, 30, 60):
        numeric = Setting(size, 4, 2000, "outcome-last")
        pairs = [
            (replace(numeric, categorical=size // 3).draw(k), numeric.draw(k))
            for k in range(3)
        ]
        for method in (NATIVE, pb.Orders()):
            times = [
                [seconds(analyse, s, method, repeats=3 - 2 * (size > 20)) for s in pair]
                for pair in pairs
            ]
            show(
                f"{type(method).__name__}, d = {size}: a third categorical / numeric",
                *np.sum(times, axis=0) / 3,
            )
    sample = Setting(7, 4, 2000, "outcome-last", curved=True).draw(0)
    gcm = seconds(analyse, sample, replace(NATIVE, test=pb.GCM()), repeats=1)
    show("d = 7: GCM / splines", gcm, seconds(analyse, sample, NATIVE, splines="all"))


def _impute_for_the_g_formula(data: pd.DataFrame, handling: Handling) -> None:
    draft = make_draft(data, replace(handling, splines="all"), Running())
    table = draft.stack.tables[0]
    later = ("_t1", "_t2")
    analysis = AnalysisModel(
        exposure="bmi_t1",
        outcome="bmi_t2",
        covariates=tuple(n for n in table.names if not str(n).endswith(later)),
        interactions="straight",
        blocks=table.blocks,
    )
    assert draft.impute is not None
    draft.impute(analysis)


def gaps() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [find_rscript(), "-e", MICE]
        mice = float(subprocess.check_output(command, cwd=folder, env=r_environment()))
        complete, gappy = (
            pb.read_data(f"{folder}/{n}.rds") for n in ("complete", "gaps")
        )
    handling = Handling(pb.Impute(5, 5))
    ours = seconds(prepare, gappy, handling, repeats=2)
    show("cohort, 5 imputations of 5 iterations: mice / pcbridge", mice, ours)
    show(
        "the same, holding a model with curves and interactions: mice / pcbridge",
        mice,
        seconds(_impute_for_the_g_formula, gappy, handling, repeats=2),
    )
    show(
        "imputing: ten times the rows",
        seconds(prepare, pd.concat([gappy] * 10), handling, repeats=1),
        ours,
    )
    options = {
        "knowledge": pb.Knowledge([..., ["*_t0"], ["*_t1"], ["*_t2"]]),
        "method": NATIVE,
        "seed": 1,
    }
    stacks = prepare(gappy, Handling(pb.Impute(20, 2))), prepare(complete)
    times = (
        seconds(
            pb.estimate_effect,
            s,
            "bmi_t1",
            "bmi_t2",
            repeats=1,
            progress=False,
            **options,
        )
        for s in stacks
    )
    show("search and estimates: 20 imputations / complete", *times)


def designs() -> None:
    sample = Setting(12, 4, 100_000, "outcome-last").draw(0)
    rng = np.random.default_rng(0)
    columns = {"w": rng.uniform(1, 3, 100_000), "c": rng.integers(500, size=100_000)}
    plain = seconds(analyse, sample, pb.NoDiscovery())
    for design in (pb.Design("w"), pb.Design("w", "c")):
        data = sample.data.assign(
            **{name: columns[str(name)] for name in design_columns(design)}
        )
        own = replace(sample, data=data, knowledge=pb.Knowledge())
        kind = "weights" + " and clusters" * bool(design.clusters)
        show(
            f"100,000 rows, 1,024 sets: {kind} / no design",
            seconds(analyse, own, pb.NoDiscovery(), design=design),
            plain,
        )


def survival() -> None:
    """With a competing event, and censoring that depends on the exposure and on age."""

    def analyse_rows(n: int) -> float:
        rng = np.random.default_rng(0)
        age, weight, pressure = rng.normal(size=(3, n))
        x = (age + rng.logistic(size=n) > 0) * 1
        rates = np.exp([0.5 * x + 0.5 * age - 1, 0.3 * x + 0.3 * weight, 0.5 * age])
        times = rng.exponential(1 / rates)
        data = pd.DataFrame(
            {"age": age, "weight": weight, "pressure": pressure, "x": x}
        )
        data = data.assign(time=times.min(axis=0), status=times.argmin(axis=0))
        return seconds(
            pb.estimate_effect,
            data,
            "x",
            pb.Survival("time", "status", at=0.5, cause=1),
            knowledge=pb.Knowledge([..., ["x"], ["time"]]),
            preset="robust",
            seed=1,
            progress=False,
            repeats=2,
        )

    small, middling, large = map(analyse_rows, (10_000, 100_000, 1_000_000))
    show("competing events and weights: 100,000 rows / 10,000", middling, small)
    show("the same: a million rows / 100,000", large, middling)


def checks() -> None:
    """For misleading tables, on columns that tempt them."""
    rng = np.random.default_rng(0)
    n = 1_000_000
    data = pd.DataFrame(rng.normal(size=(n, 6)).round(3)).add_prefix("z")
    data = data.assign(
        id=np.arange(n),
        age=rng.integers(18, 100, n),
        score=rng.integers(0, 10, n),
        x=data["z0"] + rng.normal(size=n),
        y=(data["z1"] + rng.normal(size=n)).mask(rng.random(n) < 0.01),
    )
    functions = [
        *("check_table", "check_skips", "check_replicate_weights", "companions_of"),
        *("check_meanings", "check_neighbours", "of_columns", "_column"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(f"{folder}/data.csv", index=False)
        times = share_of(
            functions,
            pb.estimate_effect,
            f"{folder}/data.csv",
            "x",
            "y",
            knowledge=pb.Knowledge([..., ["x"], ["y"]]),
            method=pb.NoDiscovery(),
            missing="drop",
        )
    show("a million rows: the checks / reading and analysing", *times)


def several() -> None:
    data = Setting(100, 4, 1000).draw(0).data
    x = [f"X{k}" for k in range(50, 55)]
    y = [f"X{k}" for k in range(97, 101)]
    options: dict[str, Any] = {
        "knowledge": pb.Knowledge([..., y]),
        "method": NATIVE,
        "seed": 1,
        "repeats": 1,
    }
    times = (
        seconds(pb.estimate_effects, data, x[:k], y[:k], **options) for k in (5, 1)
    )
    show("d = 100: twenty questions / one", *times)


if __name__ == "__main__":
    for method in (NATIVE, pb.Orders(), pb.Orders(search="approximate")):
        analyse(Setting(6, 3).draw(0), method)  # load the kernels
    for part in (blocks, designs, survival, checks, several, gaps):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
