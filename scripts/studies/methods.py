"""Coverage and length of the default Resample and of Orders, beside their rivals."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

import pcbridge as pb
from pcbridge.simulate import Setting

from common import SIX_SETTINGS, parse, print_grid, print_table

METHODS = {
    "true class": "true-class",
    "NoDiscovery": pb.NoDiscovery(),
    "Resample": pb.Resample(),
    "Orders": pb.Orders(),
}
STRAINS = {
    "n = 100": {"n": 100},
    "heavy tails": {"noise": "heavy"},
    "skewed noise": {"noise": "skewed"},
    "noise scales 0.5 to 2": {"noise_scales": (0.5, 2)},
    "weights 0.1 to 0.4": {"weights": (0.1, 0.4)},
    "hubs": {"family": "hubs"},
}
LARGE = {
    "d = 20, paper's tiers": Setting(20, 4, 1000),
    "d = 40, four tiers of 10": Setting(40, 4, 1000, np.arange(40) // 10, exposure=26),
}


def strained() -> dict[str, Setting]:
    return {
        f"{label}, {neighbours} neighbours": replace(Setting(10, neighbours), **changes)
        for label, changes in STRAINS.items()
        for neighbours in (7, 4)
    }


def approximate(datasets: int) -> None:
    """The approximate search against the exact one. The mixed tier is a wide one."""
    settings = {
        "20 mixed, 4": Setting(21, 4, 1000, "outcome-last", categorical=7),
        **{f"20 numeric, {k}": Setting(21, k, 1000, "outcome-last") for k in (4, 7)},
    }
    rows = []
    for label, setting in settings.items():
        scores = []
        for number in range(datasets):
            sample = setting.draw([0, number])
            question = sample.data, sample.exposure, sample.outcome
            start = time.perf_counter()
            rough = pb.estimate_effect(
                *question, method=pb.Orders(search="approximate"), seed=number
            )
            middle = time.perf_counter()
            exact = pb.estimate_effect(*question, method=pb.Orders())
            sets = [set(r.estimates["adjustment_set"]) for r in (rough, exact)]
            scores.append(
                [
                    sets[0] == sets[1],
                    len(sets[0] & sets[1]) / len(sets[1]),
                    rough.length / exact.length,
                    sample.effect in rough,
                    sample.effect in exact,
                    (middle - start) / (time.perf_counter() - middle),
                ]
            )
        rows.append([label, *np.mean(scores, axis=0).round(3)])
    header = "tier and neighbours, same sets, share of sets found, length ratio, covers"
    print_table([*header.split(", "), "exact covers", "time ratio"], rows)


def main() -> None:
    parts, options = parse(__doc__, ["six", "strained", "large", "approximate"])
    for part, settings in (
        ("six", SIX_SETTINGS),
        ("strained", strained()),
        ("large", LARGE),
    ):
        if part in parts:
            table = pb.study.run(settings, METHODS, **{"datasets": 2000, **options})
            print_grid(table, "setting")
            if part == "six":
                by = table.pivot(index="setting", columns="method")
                ratios = by["length"]["Orders"] / by["length"]["true class"]
                local = by["local_screen"]["Resample"]
                print_table(
                    ["setting", "Orders / true class", "Resample fell back"],
                    ([s, f"{ratios[s]:.2f}", f"{local[s]:.1%}"] for s in settings),
                )
    if "approximate" in parts:
        approximate(options.get("datasets", 30))


if __name__ == "__main__":
    main()
