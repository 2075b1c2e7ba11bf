"""Twenty questions on tpc's simulated cohort, complete and with gaps.

It needs R with tpc and mice.
"""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import pcbridge as pb
from pcbridge._bridge.startup import find_rscript, r_environment

from common import print_table

EXPOSURES = ["bmi_t0", "media_time_t0", "sugar_t1", "mvpa_t1", "bmi_t1"]
OUTCOMES = ["bmi_t2", "bodyfat_t2", "media_time_t2", "sugar_t2"]
WAVES = pb.Knowledge([..., ["*_t0"], ["*_t1"], ["*_t2"]])
EXPORT = """
data(dat_cohort, dat_cohort_mis, true_cohort, package = "tpc")
invisible(loadNamespace("graph"))
saveRDS(dat_cohort, "complete.rds"); saveRDS(dat_cohort_mis, "gaps.rds")
write.csv(as(true_cohort, "matrix"), "graph.csv")
saveRDS(mice::mice(dat_cohort_mis, 10, seed = 1, printFlag = FALSE), "mice.rds")
"""


def answers(folder: Path) -> dict[str, pb.Results]:
    graph = pd.read_csv(folder / "graph.csv", index_col=0)
    native = {"method": pb.Resample(engine="native")}
    orders = {"method": pb.Orders()}
    ways: dict[str, tuple[str, dict[str, Any]]] = {
        "true graph": ("complete", {"method": pb.KnownGraph(graph)}),
        "Resample": ("complete", native),
        "Orders": ("complete", orders),
        "the preset": ("complete", {"preset": "robust"}),
        "Resample, imputed": ("gaps", native),
        "Orders, imputed": ("gaps", orders),
        "Resample, mice": ("mice", native),
    }
    return {
        label: pb.estimate_effects(
            folder / f"{file}.rds",
            EXPOSURES,
            OUTCOMES,
            knowledge=WAVES,
            missing="impute",
            seed=1,
            progress=False,
            **options,
        )
        for label, (file, options) in ways.items()
    }


def span(ends: tuple[float, float]) -> str:
    return " to ".join(f"{round(end, 3) + 0.0:.3f}" for end in ends)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.check_call(
            [find_rscript(), "-e", EXPORT], cwd=folder, env=r_environment()
        )
        found = answers(Path(folder))
    truth = found["true graph"]
    rows = [
        [
            f"{x} on {y}",
            *(span(own[x, y].hull) for own in found.values()),
        ]
        for x, y in truth
    ]
    held = (
        sum(truth[key].estimate in own[key] for key in truth) for own in found.values()
    )
    print_table(
        ["Effect", *found], [*rows, ["Holding the true graph's estimate", *held]]
    )


if __name__ == "__main__":
    main()
