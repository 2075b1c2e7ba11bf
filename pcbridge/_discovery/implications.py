"""Tests of the independences that a given graph implies.

Each pair without an edge is tested given each minimal set that separates it, as by
dagitty's ``localTests``. A plain numeric table gets Fisher's z, as there. Any other
gets the test in ``independence/residual_products.py``.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from pcbridge._common.progress import Progress
from pcbridge._common.types import Flags, Floats
from pcbridge._data.stack import Stack
from pcbridge._discovery.independence.residual_products import (
    Independence,
    Verdict,
    by_residual_products,
)
from pcbridge._graphs.separation import Separators
from pcbridge._numerics.correlations import canonical_correlations, residual_covariance
from pcbridge._question import Study

Pair = tuple[int, int]


class Implied(NamedTuple):
    tests: list[Independence]
    is_complete: bool  # false if some pair has more minimal sets than were listed


def implied_by(
    dag: Flags, is_observed: Flags, pairs: Sequence[Pair], most: int, progress: bool
) -> Implied:
    """Each pair gets an even share of `most` tests, and at least one.

    In the `dag`, [a, b] is true for a → b.
    """
    separators = Separators(dag, is_observed)
    apart = [(a, b) for a, b in pairs if not (dag[a, b] or dag[b, a])]
    each = max(most // max(len(apart), 1), 1)
    tests = []
    is_complete = True
    with Progress("Listing the independences", len(apart), progress) as bar:
        for done, (a, b) in enumerate(apart):
            sets = list(itertools.islice(separators.minimal(a, b), each + 1))
            tests += [Independence(a=a, b=b, given=given) for given in sets[:each]]
            is_complete &= len(sets) <= each
            bar.show(done)
    return Implied(tests=tests, is_complete=is_complete)


def is_plain(stack: Stack) -> bool:
    """Whether it is one table of independent rows, with no category and no spline."""
    table = stack.tables[0]
    has_blocks = any(block.levels or block.knots for block in table.blocks)
    return not (has_blocks or stack.is_imputed or table.sampling)


def verdicts_on(study: Study, tests: Sequence[Independence]) -> list[Verdict]:
    if is_plain(study.stack):
        return [by_correlations(study.stack, test) for test in tests]
    return by_residual_products(study, tests)


def by_correlations(stack: Stack, test: Independence) -> Verdict:
    """Fisher's z, or Bartlett's χ² for blocks, with the search's effective size."""
    owners = stack.tables[0].owners
    a, b, given = (np.flatnonzero(np.isin(owners, variables)) for variables in test)
    residual = residual_covariance(stack.mean_correlation, np.append(a, b), given)
    correlations = canonical_correlations(residual, len(a))
    free = stack.effective_n - len(given) - 3
    with np.errstate(divide="ignore"):
        if len(residual) == 2:
            z = math.sqrt(max(free, 0)) * np.arctanh(min(abs(correlations[0]), 1))
            p_value = 2 * ndtr(-z)
        else:
            log_lambda = np.log((1 - correlations**2).clip(0)).sum()
            p_value = chdtrc(len(a) * len(b), -max(free, 0) * log_lambda)
    return Verdict(estimate=float(correlations[0]), p_value=float(p_value))


def holm(p_values: Floats) -> Floats:
    """Adjusted, so that the chance of any false rejection is at most the level."""
    order = np.argsort(p_values, kind="stable")
    not_yet_rejected = np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(not_yet_rejected * p_values[order])
    return adjusted.clip(max=1)
