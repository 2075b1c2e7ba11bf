"""Hold pcbridge's simulations against the authors' own numbers.

It needs their results, which are not in this repository, as reference/simulation.csv
in the folder that PCBRIDGE_SHARED names.
"""

from __future__ import annotations

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import pcbridge as pb
from pcbridge.simulate import Setting

from common import parse, print_table

THEIRS = Setting(order="breadth-first")
THEIR_DATASETS = 500
RIVALS = {"oracle": "oracle", "naive01": pb.Naive(0.01), "naive05": pb.Naive(0.05)}
NO_FIGURES = {"theirs": "", "ours": "", "gap": ""}
gaps: list[float] = []


def beside(theirs: float, row: Any, measure: str) -> dict[str, str]:
    """Their figure, ours, and the gap in standard errors of the difference.

    Their error is taken to be ours, scaled to their number of data sets.
    """
    ours = row[measure]
    error = row[f"{measure}_se"]
    gap = (ours - theirs) / (error * math.sqrt(1 + row["datasets"] / THEIR_DATASETS))
    gaps.append(gap)
    mark = "**" if abs(gap) > 3 else ""
    return {
        "theirs": f"{theirs:.3f}",
        "ours": f"{ours:.3f}",
        "gap": f"{mark}{gap:+.1f}{mark}",
    }


def compare(options: dict) -> None:
    shared = Path(os.environ.get("PCBRIDGE_SHARED", "../shared"))
    reference = pd.read_csv(shared / "reference" / "simulation.csv")
    measures = {
        "coverage": "hull_coverage",
        "hull_length": "hull_length",
        "kept": "kept",
    }
    main = []
    rivals = []
    for (neighbours, n), cells in reference.groupby(["neighbours", "n"], sort=False):
        methods: dict[Any, Any] = dict(RIVALS)
        for c in cells.itertuples():
            for draws in ("per-call", "per-test"):
                methods[f"{c.Index} {draws}"] = pb.Resample(
                    c.runs, c.c_star, draws=draws, screen="graph"
                )
        setting = replace(THEIRS, neighbours=int(neighbours), n=int(n))
        table = pb.study.run(setting, methods, **{"datasets": 2000, **options})
        table = table.set_index("method")
        for number, c in cells.iterrows():
            call, test = (table.loc[f"{number} per-{k}"] for k in ("call", "test"))
            main.append(
                [neighbours, n, int(c.runs), c.c_star]
                + [beside(c[theirs], call, ours) for theirs, ours in measures.items()]
                + [{name: f"{test[ours]:.3f}" for name, ours in measures.items()}]
            )
        for name in RIVALS:
            first = cells.iloc[0]
            row = table.loc[name]
            valid = first.get(f"{name}_valid")
            rivals.append(
                [neighbours, n, name]
                + [beside(first[f"{name}_coverage"], row, "hull_coverage")]
                + [beside(first[f"{name}_length"], row, "hull_length")]
                + [NO_FIGURES if valid is None else beside(valid, row, "kept")]
            )
    header = ["coverage", "hull length", "kept"]
    print_table(["neighbours", "n", "M", "c*", *header, "per-test draws"], main)
    print_table(["neighbours", "n", "method", *header], rivals)
    print(f"{sum(abs(gap) > 3 for gap in gaps)} of {len(gaps)} gaps exceed 3.\n")


def variants(options: dict, methods: dict, datasets: int) -> None:
    table = pb.study.run(THEIRS, methods, **{"datasets": datasets, **options})
    print_table(
        ["method", "coverage", "over all data sets", "hull length", "kept"],
        (
            [r.method, f"{r.hull_coverage:.3f} ± {r.hull_coverage_se:.3f}"]
            + [f"{r.hull_coverage * (1 - r.no_answer):.3f}"]
            + [f"{r.hull_length:.3f}", f"{r.kept:.3f}"]
            for r in table.itertuples()
        ),
    )


def main() -> None:
    parts, options = parse(__doc__, ["rows", "variants", "bootstrap"])
    if "rows" in parts:
        compare(options)
    if "variants" in parts:
        methods = {}
        for draws in ("per-call", "per-test"):
            plain = pb.Resample(50, draws=draws, screen="graph")
            methods[f"{draws}, c* = 0.01"] = plain
            methods[f"{draws}, cut at 1.5"] = replace(plain, truncate=1.5)
            methods[f"{draws}, fewest-kept"] = replace(plain, c_star="fewest-kept")
        variants(options, methods, 2000)
    if "bootstrap" in parts:
        boots = {f"bootstrap, M = {m}": pb.Bootstrap(m) for m in (100, 1000)}
        variants(options, boots, 500)


if __name__ == "__main__":
    main()
