"""The comparisons behind pcbridge's choices for blocks, splines, gaps and designs.

They use other seeds than ``untidy.py``, which measures what was chosen.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
from scipy.special import chdtrc, chdtri

import pcbridge as pb
from pcbridge._common.running import Running
from pcbridge._data.moments import pool_moments
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import prepare
from pcbridge._discovery.independence.interface import (
    BuiltInTest,
    Callback,
    Correlations,
)
from pcbridge._discovery.orders import problem
from pcbridge._discovery.pc.tpc import AllTests

from common import coverage_and_length, for_each_dataset, parse, print_table
from tables import Gappy, Survey, nine

SEED = 100
RESAMPLE = pb.Resample(engine="native")
TESTS = np.concatenate([AllTests(9).of_pair(i, j) for j in range(9) for i in range(j)])


class Tabulated(BuiltInTest):
    """A test whose statistics, one for each row of TESTS, come from `compute`."""

    describe = pb.FisherZ.describe

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self.compute = compute

    def bind(self, study: Any) -> Callback:
        keys = ((i, j, tuple(s[:k])) for i, j, k, *s in TESTS.tolist())
        values = dict(zip(keys, self.compute(study.stack)))
        return Callback(lambda *key: values[key], study.table.names)


def only_given_curved(stack: Any) -> Any:
    """Splines for the variables conditioned on, and none for the two tested."""
    table = stack.tables[0]
    columns = [*range(table.starts[-1]), *table.starts[:-1]]
    correlation = table.correlation[np.ix_(columns, columns)]
    starts = np.append(table.starts, table.starts[-1] + np.arange(1, 10))
    moments = stack.moments._replace(correlation=correlation, starts=starts)
    return Correlations(moments).many(TESTS + np.array([9, 9, *[0] * 8]))


def by_rubin(stack: Any) -> Any:
    """micd's rule: Rubin's rules on each test's z, whose variance in a table is 1."""
    z = np.array([Correlations(pool_moments([t])).many(TESTS) for t in stack.tables])
    return z.mean(axis=0) / np.sqrt(1 + (1 + 1 / len(z)) * z.var(axis=0, ddof=1))


def effective_sizes(stack: Any) -> Iterator[tuple[str, Any, Any]]:
    nominal = replace(stack)
    vars(nominal)["moments"] = stack.moments._replace(efficiency=1.0)
    for label, own in (("effective n", stack), ("n", nominal)):
        yield f"Resample, {label}", own, RESAMPLE
        yield f"Orders, {label}", own, pb.Orders()
    if len(stack.tables) > 1:
        yield "Resample, micd", stack, replace(RESAMPLE, test=Tabulated(by_rubin))


def tested_splines(stack: Any) -> Iterator[tuple[str, Any, Any]]:
    yield "all expanded", stack, RESAMPLE
    yield (
        "only those given",
        stack,
        replace(RESAMPLE, test=Tabulated(only_given_curved)),
    )


def penalties(stack: Any) -> Iterator[tuple[str, Any, Any]]:
    rules = {
        "in proportion": lambda penalty, df: penalty * df,
        "same p-value": lambda penalty, df: chdtri(df, chdtrc(1, penalty)),
    }
    for label, rule in rules.items():
        with mock.patch.object(problem, "edge_costs", rule):
            yield label, stack, pb.Orders()


def score(setting: Any, handling: Handling, variants: Callable, number: int) -> dict:
    sample = setting.draw(np.random.SeedSequence([SEED, number]))
    found = {}
    stack = prepare(sample.data, handling, Running(number))
    with contextlib.closing(variants(stack)) as arms:
        for label, data, method in arms:
            result = pb.estimate_effect(
                data,
                sample.exposure,
                sample.outcome,
                method=method,
                seed=number,
                progress=False,
            )
            found[label] = sample.effect in result, result.length
    return found


def compare(
    cells: dict[str, tuple[Any, Handling]], variants: Callable, options: dict
) -> None:
    rows = []
    for label, cell in cells.items():
        scores = for_each_dataset(score, options, 300, *cell, variants)
        means = np.mean([list(found.values()) for found in scores], axis=0)
        rows.append([label, *(coverage_and_length(*pair) for pair in means)])
    print_table(["Table", *scores[0]], rows)


CURVED = {
    f"curved, {n}": (nine(n, curved=True), Handling(splines="all"))
    for n in (2000, 20000)
}
MIXED = {f"mixed, {n}": (nine(n, categorical=3), Handling()) for n in (2000, 20000)}
GAPS = {
    label: (Gappy(nine(2000), uneven), Handling(pb.Impute(20, 5)))
    for label, uneven in (("even gaps", False), ("uneven gaps", True))
}
SURVEYS = {
    label: (survey, Handling(design=survey.design))
    for label, survey in (
        ("50 clusters", Survey(2000, 50)),
        ("50 uneven clusters", Survey(2000, 50, uneven=True)),
        ("weights", Survey(2000, weighted=True)),
    )
}
PARTS = {
    "penalties": ({**MIXED, **CURVED}, penalties),
    "splines": (CURVED, tested_splines),
    "designs": (SURVEYS, effective_sizes),
    "gaps": (GAPS, effective_sizes),
}

if __name__ == "__main__":
    parts, options = parse(__doc__, list(PARTS))
    for part in parts:
        compare(*PARTS[part], options)
