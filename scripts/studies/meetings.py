"""More designs in which two options meet, each with the order known."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb

from common import for_each_dataset, parse, print_table

FEW = pb.Impute(5, 3)
BY_SCHOOL = pb.Design(clusters="school")


class Case(NamedTuple):
    data: pd.DataFrame
    effect: float
    options: dict[str, Any]
    outcome: Any = "y"


def analyse(case: Case, seed: int) -> Any:
    return pb.estimate_effect(
        case.data,
        "x",
        case.outcome,
        knowledge=pb.Knowledge([..., ["x"], ["y"]]),
        method=pb.NoDiscovery(),
        seed=seed,
        progress=False,
        n_jobs=1,
        **case.options,
    )


def schools(
    rng: np.random.Generator, lacking: str, uneven: bool = False, count: int = 200
) -> Case:
    """x and the confounder c belong to schools; 30% of them lack one of the two."""
    sizes = rng.integers(2, 39, count) if uneven else 20
    school = np.arange(count).repeat(sizes)
    c = rng.normal(size=count)
    x = 0.6 * c + rng.normal(size=count)
    z = rng.normal(size=len(school))
    shared = 0.3 * x + 0.4 * c + 0.3 * rng.normal(size=count)
    y = shared[school] + 0.5 * z + rng.normal(size=len(school))
    data = pd.DataFrame(
        {"school": school, "c": c[school], "z": z, "x": x[school], "y": y}
    )
    pull = data.groupby("school")["y"].mean().to_numpy()
    is_gap = rng.random(count) < expit(1.2 * pull - 1)
    data[lacking] = data[lacking].mask(is_gap[school])
    return Case(data, 0.3, {"design": BY_SCHOOL, "missing": FEW})


def _rate(x: Any, z: Any) -> Any:
    return 0.08 * np.exp(0.7 * x + 0.5 * z)


def undated(rng: np.random.Generator, measure: str = "risk", n: int = 2000) -> Case:
    """40% of the deaths lack a date."""
    z = rng.normal(size=n)
    x = (rng.random(n) < expit(0.6 * z)) * 1
    time = rng.exponential(1 / _rate(x, z))
    lost = rng.uniform(2, 14, n)
    died = time <= lost
    y = np.where(died & (rng.random(n) < 0.4), np.nan, np.minimum(time, lost))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    rates = _rate(np.array([[0], [1]]), nodes)
    means = -np.expm1(-5 * rates) / (1 if measure == "risk" else rates)
    unexposed, exposed = np.average(means, axis=1, weights=weights)
    return Case(
        data=pd.DataFrame({"z": z, "x": x, "y": y, "died": died}),
        effect=exposed - unexposed,
        options={"estimator": pb.GFormula(), "missing": FEW},
        outcome=pb.Survival("y", "died", 5, measure),
    )


def varying(rng: np.random.Generator, n: int = 1000) -> Case:
    """The effect is 1 + z, and 30% of the outcomes are missing."""
    z = rng.normal(size=n)
    x = (rng.random(n) < expit(0.6 * z)) * 1
    y = z + x * (1 + z) + rng.normal(size=n)
    y[rng.random(n) < expit(1.2 * z - 1.1)] = np.nan
    data = pd.DataFrame({"z": z, "x": x, "y": y})
    return Case(data, 1, {"estimator": pb.GFormula(), "missing": FEW})


def _fit(make: Callable[..., Case], number: int) -> list[float]:
    case = make(np.random.default_rng([1, number]))
    result = analyse(case, number)
    error = result.estimates["std_error"].item()
    return [result.estimate - case.effect, error, case.effect in result]


def imputation(options: dict) -> None:
    cases = {
        "200 schools of 20, exposure missing": functools.partial(schools, lacking="x"),
        "the same, confounder missing": functools.partial(schools, lacking="c"),
        "schools of 2 to 38, exposure missing": functools.partial(
            schools, lacking="x", uneven=True
        ),
        "deaths without a date, risk": undated,
        "the same, mean time": functools.partial(undated, measure="mean-time"),
        "effect 1 + z, outcome missing": varying,
    }
    rows = []
    for label, make in cases.items():
        fits = for_each_dataset(_fit, options, 500, make)
        bias, error, coverage = np.mean(fits, axis=0)
        rows.append([label, f"{bias / error:+.2f}", f"{coverage:.3f}"])
    print_table(["design", "bias / standard error", "coverage"], rows)


def censored(rng: np.random.Generator, kind: str, n: int = 2000) -> Case:
    """Censoring is independent, unless `kind` is "by x"."""
    sites = 30
    site = rng.integers(sites, size=n)
    z = rng.normal(size=n)
    size = rng.normal(size=sites)[site]
    x = (rng.random(n) < expit(0.6 * z + 0.5 * size)) * 1
    time = rng.exponential(0.5 / _rate(x, z))
    lost = rng.exponential(10 / (1 + x * (kind == "by x")), n)
    if kind == "one date for each site":
        lost = rng.uniform(2, 8, sites)[site]
    if kind == "whole years":
        time = np.ceil(time)
        lost = np.ceil(lost)
    y = np.minimum(time, lost)
    if kind == "rounded to years":
        y = np.ceil(y)
    data = pd.DataFrame({"z": z, "size": size, "x": x, "y": y, "died": time <= lost})
    options: dict[str, Any] = {"estimator": pb.Linear()}
    if kind == "one date for each site":
        data["school"] = site
        options["design"] = BY_SCHOOL
    return Case(data, np.nan, options, pb.Survival("y", "died", 5))


def _is_flagged(kind: str, number: int) -> bool:
    result = analyse(censored(np.random.default_rng([2, number]), kind), number)
    return "Censoring depends" in str([result.notes, result.warnings])


def censoring(options: dict) -> None:
    rows = []
    kinds = ["exact times", "whole years", "rounded to years", "one date for each site"]
    for kind in [*kinds, "by x"]:
        share = np.mean(for_each_dataset(_is_flagged, options, 500, kind))
        rows.append([kind, f"{share:.1%}"])
    print_table(["censoring", "said to depend on a column"], rows)


def crowded(rng: np.random.Generator, clusters: int, columns: int) -> Case:
    """The exposure and all the covariates belong to clusters of 20."""
    school = np.arange(clusters).repeat(20)
    c = rng.normal(size=(clusters, columns))
    x = 0.3 * c.sum(axis=1) + rng.normal(size=clusters)
    shared = 0.3 * x + 0.3 * c.sum(axis=1) + 0.5 * rng.normal(size=clusters)
    data = pd.DataFrame(c[school]).add_prefix("c").assign(school=school, x=x[school])
    data["y"] = shared[school] + rng.normal(size=len(school))
    return Case(data, 0.3, {"design": BY_SCHOOL})


def _covers_and_warns(clusters: int, columns: int, number: int) -> list[bool]:
    case = crowded(np.random.default_rng([3, number]), clusters, columns)
    result = analyse(case, number)
    return [case.effect in result, "between clusters" in str(result.warnings)]


def few_clusters(options: dict) -> None:
    rows = []
    for clusters, columns in ((40, 1), (40, 8), (100, 7), (200, 8)):
        seen = for_each_dataset(_covers_and_warns, options, 1000, clusters, columns)
        coverage, warned = np.mean(seen, axis=0)
        rows.append([clusters, columns, f"{coverage:.3f}", f"{warned:.0%}"])
    print_table(["clusters", "cluster-level covariates", "coverage", "warned"], rows)


PARTS = {part.__name__: part for part in (imputation, censoring, few_clusters)}

if __name__ == "__main__":
    parts, options = parse(__doc__, list(PARTS))
    for name in parts:
        PARTS[name](options)
