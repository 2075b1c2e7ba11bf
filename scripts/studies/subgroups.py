"""Effects in subgroups, and their difference, with the order hidden."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import pcbridge as pb

from common import for_each_dataset, parse, print_table

# Each is a direct effect, and 0.25 through the mediator.
EFFECTS = {"F": 0.45, "M": 0.95}


def draw(seed: Any, n: int = 1000) -> pd.DataFrame:
    """Two confounders and a mediator share the exposure's tier."""
    rng = np.random.default_rng([5, seed])
    is_male = rng.random(n) < 0.5
    a = 0.4 * is_male + rng.normal(size=n)
    b = rng.normal(size=n)
    x = (0.6 * a + 0.6 * b + 0.3 * is_male + rng.logistic(size=n) > 0) * 1
    mediator = 0.5 * x + rng.normal(size=n)
    direct = np.where(is_male, EFFECTS["M"], EFFECTS["F"]) - 0.25
    y = (
        direct * x
        + 0.5 * mediator
        + 0.4 * a
        + (0.2 + 0.3 * is_male) * b
        + rng.normal(size=n)
    )
    sex = np.where(is_male, "M", "F")
    return pd.DataFrame({"sex": sex, "a": a, "b": b, "x": x, "m": mediator, "y": y})


def _covers(options: dict, number: int) -> list[bool]:
    knowledge = pb.Knowledge([["sex"], ..., ["y"]])
    results = pb.estimate_effects(
        draw(number),
        "x",
        "y",
        by="sex",
        knowledge=knowledge,
        seed=number,
        progress=False,
        **options,
    )
    (row,) = results.differences.itertuples()
    difference = EFFECTS["M"] - EFFECTS["F"]
    own = [effect in results["x", "y", sex] for sex, effect in EFFECTS.items()]
    return [*own, row.lower <= difference <= row.upper]


if __name__ == "__main__":
    _, running = parse(__doc__, ["coverage"])
    arms = {
        "`Resample`": {"method": pb.Resample(engine="native")},
        "the robust preset": {"preset": "robust"},
    }
    rows = []
    for label, arm in arms.items():
        shares = np.mean(for_each_dataset(_covers, running, 500, arm), axis=0)
        rows.append([label, *(f"{share:.3f}" for share in shares)])
    print_table(["analysis", *EFFECTS, "difference"], rows)
