"""The robust preset where a few rows or clusters carry the estimate."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb

from cells import Answer, analyse_drawn, answers, preset
from common import parse, print_table
from confounding import Drawn
from false_alarms import report_on_answers

Generator = np.random.Generator
_DECIDING = re.compile("decides? the answer")
_WEIGHTED = {"design": pb.Design(weights="w")}
_CLUSTERED = {"design": pb.Design(clusters="site")}


def _confounded(n: int, rng: Generator, has_groups: bool = True) -> pd.DataFrame:
    """Three covariates, and an effect of 1."""
    z = rng.normal(size=(n, 3))
    s = z.sum(axis=1) / np.sqrt(3)
    x = (rng.random(n) < expit(0.5 * s)) * 1.0 if has_groups else s + rng.normal(size=n)
    return pd.DataFrame(z).add_prefix("z").assign(x=x, y=x + s + rng.normal(size=n))


def heavy_rows(count: int, share: float, has_groups: bool, rng: Generator) -> Drawn:
    w = np.ones(1000)
    w[:count] = (1000 - count) * share / (1 - share) / count
    return Drawn(_confounded(1000, rng, has_groups).assign(w=w), 1.0, _WEIGHTED)


def clusters(sizes: np.ndarray, of_clusters: bool, rng: Generator) -> Drawn:
    """The effect varies by cluster. The exposure may be that of the whole cluster."""
    site = np.arange(len(sizes)).repeat(sizes)
    data = _confounded(len(site), rng).assign(site=site)
    level, slope = 0.5 * rng.normal(size=(2, len(sizes)))[:, site]
    x = (site % 3 == 0) * 1.0 if of_clusters else data["x"]
    y = data["y"] - data["x"] + level + (1 + slope) * x
    return Drawn(data.assign(x=x, y=y), 1.0, _CLUSTERED)


def sparse_dose(count: int, options: dict, rng: Generator) -> Drawn:
    data = _confounded(2000, rng)
    x = np.where(data.index < count, rng.uniform(1, 5, 2000), 0)
    data = data.assign(x=x, y=data["y"] - data["x"] + x)
    if options:
        data["w"] = rng.uniform(1, 2, 2000)
    return Drawn(data, 1.0, options)


def rare_outcome(spread: float, rng: Generator) -> Drawn:
    x = rng.lognormal(sigma=spread, size=1000)
    y = (rng.random(1000) < 0.03 + 0.001 * x) * 1.0
    return Drawn(_confounded(1000, rng).assign(x=x, y=y), 0.001, {})


def costs(share_with_any: float, rng: Generator) -> Drawn:
    """12% are randomised to an exposure that raises costs by a half."""
    x = (rng.random(1000) < 0.12) * 1.0
    y = (rng.random(1000) < share_with_any) * rng.lognormal(size=1000) * (1 + 0.5 * x)
    effect = 0.5 * share_with_any * np.exp(0.5)
    return Drawn(_confounded(1000, rng).assign(x=x, y=y), effect, {})


def counts(rng: Generator) -> Drawn:
    x = rng.lognormal(sigma=1.2, size=500)
    return Drawn(
        _confounded(500, rng).assign(x=x, y=rng.poisson(0.1 + 0.02 * x)), 0.02, {}
    )


_ONE_LARGE = np.array([500, *[13] * 39])
_GEOMETRIC = np.ceil(300 * 0.75 ** np.arange(25)).astype(int) + 4
DESIGNS = {
    "one row has half the weight": functools.partial(heavy_rows, 1, 0.5, True),
    "the same, a numeric exposure": functools.partial(heavy_rows, 1, 0.5, False),
    "five rows have 70% of the weight": functools.partial(heavy_rows, 5, 0.7, True),
    "one of 40 clusters has half the rows": functools.partial(
        clusters, _ONE_LARGE, False
    ),
    "25 clusters of 5 to 300 rows": functools.partial(clusters, _GEOMETRIC, False),
    "4 of 12 clusters are exposed": functools.partial(clusters, np.full(12, 50), True),
    "four rows have a dose, mild weights": functools.partial(sparse_dose, 4, _WEIGHTED),
    "three rows have a dose": functools.partial(sparse_dose, 3, {}),
    "a skewed exposure, a rare outcome": functools.partial(rare_outcome, 1.5),
    "a less skewed exposure, a rare outcome": functools.partial(rare_outcome, 1.0),
    "a skewed exposure, small counts": counts,
    "costs that are 94% zeros": functools.partial(costs, 0.06),
    "costs that are 70% zeros": functools.partial(costs, 0.3),
}


def with_plain_errors(drawn: Drawn) -> Answer:
    return preset(drawn._replace(options={**drawn.options, "errors": "classical"}))


def coverage(options: dict) -> None:
    rows = []
    for name, draw in DESIGNS.items():
        plain = answers(name, draw, 400, options, with_plain_errors)
        cell = answers(name, draw, 400, options)
        either = cell["covers"] | cell["warns"]
        shares = (plain["covers"], cell["covers"], cell["warns"], either)
        rows.append([name, *(f"{one.mean():.3f}" for one in shares)])
    print_table(["design", "plain sandwich", "the preset", "warns", "either"], rows)


def mildly_weighted(rng: Generator) -> Drawn:
    return Drawn(
        _confounded(1000, rng).assign(w=rng.uniform(1, 2, 1000)), 1.0, _WEIGHTED
    )


def price(options: dict) -> None:
    designs = {
        "1,000 rows, weights from 1 to 2": mildly_weighted,
        "100 clusters of 10 rows": functools.partial(clusters, np.full(100, 10), False),
    }
    rows = []
    for name, draw in designs.items():
        plain = answers(name, draw, 100, options, with_plain_errors)
        ratios = answers(name, draw, 100, options)["length"] / plain["length"]
        rows.append([name, f"{ratios.mean():.3f}"])
    print_table(["design", "length / the survey package's"], rows)


Noise = Callable[[Generator, int], np.ndarray]
TAILS: dict[str, Noise] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "t with 3 degrees of freedom": lambda rng, n: rng.standard_t(3, n),
    "t with 2": lambda rng, n: rng.standard_t(2, n),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "log-normal, σ = 1.5": lambda rng, n: rng.lognormal(sigma=1.5, size=n),
    "Poisson": lambda rng, n: rng.poisson(2, n) * 1.0,
}


def clean(tails: str, n: int, rng: Generator) -> Drawn:
    """Every column has these tails. Half of the exposures are two-valued."""
    a, b, own, noise = (TAILS[tails](rng, n) for _ in range(4))
    x = own + 0.5 * a
    if rng.random() < 0.5:
        x = (x + rng.normal(size=n) > np.median(x)) * 1.0
    data = pd.DataFrame({"a": a, "b": b, "x": x, "y": 0.3 * x + a + b + noise})
    return Drawn(data, 0.3, {})


def deciding_rows(drawn: Drawn) -> Answer:
    result = analyse_drawn(drawn)
    warns = any(_DECIDING.search(text) for text in result.warnings)
    return Answer(drawn.effect in result, result.length, seconds=0.0, warns=warns)


def false_alarms(options: dict) -> None:
    sizes = (100, 500, 5000)
    rows = []
    for tails in TAILS:
        cells = (
            answers(
                f"{tails}, {n}",
                functools.partial(clean, tails, n),
                200,
                options,
                deciding_rows,
            )
            for n in sizes
        )
        rows.append([tails, *(f"{cell['warns'].mean():.3f}" for cell in cells)])
    print_table(["every column", *(f"{n:,} rows" for n in sizes)], rows)


def real(group: str, options: dict) -> None:
    report_on_answers(group, _DECIDING)


def with_gaps_in_the_subgroup(sex: str, rng: Generator) -> Drawn:
    """Sex is missing more often where the outcome is high and the row is exposed."""
    data = _confounded(1500, rng)
    is_female = rng.random(1500) < expit(0.3 * data["z0"])
    y = data["y"] + is_female * (data["x"] + 0.5 * data["z1"])
    is_gap = rng.random(1500) < expit(-1.5 + 0.8 * y * data["x"] - 0.3 * y)
    labels = pd.Series(np.where(is_female, "F", "M")).mask(is_gap)
    data = data.assign(sex=labels, y=y, z2=data["z2"].mask(rng.random(1500) < 0.1))
    options = {"where": {"sex": sex}, "missing": pb.Impute(10, 5)}
    return Drawn(data, 2.0 if sex == "F" else 1.0, options)


def subgroups(options: dict) -> None:
    rows = []
    for sex in "FM":
        draw = functools.partial(with_gaps_in_the_subgroup, sex)
        rows.append([sex, f"{answers(sex, draw, 400, options)['covers'].mean():.3f}"])
    print_table(["subgroup", "covers"], rows)


PARTS = {
    "coverage": coverage,
    "price": price,
    "clean": false_alarms,
    "real_for_choosing": functools.partial(real, "for_choosing"),
    "real_held_out": functools.partial(real, "held_out"),
    "subgroups": subgroups,
}

if __name__ == "__main__":
    chosen, given = parse(__doc__, list(PARTS))
    for part in chosen:
        PARTS[part](given)
