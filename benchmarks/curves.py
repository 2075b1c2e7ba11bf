"""25 doses or times against one, and the memory that 100,000 rows take."""

from __future__ import annotations

import resource

import numpy as np
import pandas as pd

import pcbridge as pb

from measuring import seconds, show

_POINTS = 25
_KILOBYTES_IN_A_MEGABYTE = 1024


def cohort(n: int) -> pd.DataFrame:
    """Five confounders, and a mediator in the exposure's tier."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 5))).add_prefix("z")
    pull = data.sum(axis=1) / 4
    x = pull + rng.normal(size=n)
    m = (x > 0) + rng.normal(size=n)
    ends = rng.exponential(5 * np.exp(-pull - 0.2 * m))
    lost = rng.exponential(10, n)
    return data.assign(x=x, m=m, y=np.minimum(ends, lost), died=ends < lost)


def analyse(data: pd.DataFrame, outcome: object, **options: object) -> pd.DataFrame:
    known = pb.Knowledge([..., ["x", "m"], ["y"]])
    result = pb.estimate_effect(
        data, "x", outcome, knowledge=known, preset="robust", progress=False, **options
    )
    return result.effects


def of_doses(data: pd.DataFrame, points: int) -> pd.DataFrame:
    curve = pb.DoseResponse(at=np.linspace(1.5, -1.4, points), reference=0)
    return analyse(data.drop(columns="died"), "y", estimand=curve)


def of_times(data: pd.DataFrame, points: int) -> pd.DataFrame:
    outcome = pb.Survival("y", "died", at=np.linspace(6, 1, points))
    return analyse(data.assign(x=data.x > 0), outcome)


if __name__ == "__main__":
    for rows, repeats in ((2000, 5), (100_000, 1)):
        table = cohort(rows)
        for name, work in (("doses", of_doses), ("times", of_times)):
            many, one = (seconds(work, table, k, repeats=repeats) for k in (_POINTS, 1))
            show(f"{rows:,} rows: {_POINTS} {name} / one", many, one)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"The process took {peak / _KILOBYTES_IN_A_MEGABYTE:,.0f} MB at most.")
