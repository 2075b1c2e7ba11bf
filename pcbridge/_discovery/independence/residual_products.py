"""A test of a ⟂ b | S that keeps its level with categories, curves, designs and gaps.

It is for checking a graph, where a false rejection is the fault to fear. As in the
generalised covariance measure (Shah and Peters, 2020), the columns of a and of b are
regressed on S, and the products of their residuals have mean 0 if either regression is
right. With t_g the weighted total of those k products in cluster g, or in row g,

    Q = Tᵀ V⁻¹ T,    T = Σ t_g,    V = Σ t_g t_gᵀ / (1 − h_g),

where h_g is the leverage of the cluster's mean. Q over the number of clusters G is then
about Beta(k / 2, (G − k) / 2), as in Hotelling's test.

V is too small where two rare levels never meet, so in no direction may it be less than
for independent residuals. Imputed tables add their variance of T to it, by Rubin's
rules. The level is simulated, not proved.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, fdtrc

from pcbridge._common.progress import Progress
from pcbridge._common.types import Floats, Ints
from pcbridge._data.curves import is_constant_in_clusters
from pcbridge._data.table import Table
from pcbridge._numerics.correlations import canonical_correlations, whitener
from pcbridge._numerics.splines import curved_terms, spline_knots
from pcbridge._question import Study

MOST_ROWS = 100_000  # of a larger table, evenly spaced ones are used

_ROWS_PER_COLUMN = 8
_MOST_COLUMNS = 150
_FEWEST_KNOTS = 3
_MOST_KNOTS = 12
_KNOTS_OF_A_LINK = 5
_CLUSTERS_PER_KNOT = 6  # of a variable that is constant within them
_SPLINES_HELD = 32
_FULL_LEVERAGE = 0.99
_TINY = 1e-12


class Independence(NamedTuple):
    """a ⟂ b | given, by the variables' positions."""

    a: int
    b: int
    given: tuple[int, ...]


class Verdict(NamedTuple):
    estimate: float  # the partial correlation; with a category, the first canonical one
    p_value: float


class _Products(NamedTuple):
    """Of one table, and over its number of rows."""

    total: Floats  # T, over the root of that number
    measured: Floats  # V
    if_independent: Floats
    straight: Floats  # the covariance of the residuals, without those of spline terms
    clusters: int


def by_residual_products(study: Study, tests: Sequence[Independence]) -> list[Verdict]:
    tables = study.stack.tables
    products: list[list[_Products]] = [[] for _ in tests]
    work = len(tables) * len(tests)
    with Progress("Testing the graph", work, study.running.progress) as bar:
        for number, table in enumerate(tables):
            regressions = _Regressions(table, study.table.scales)
            for place, test in enumerate(tests):
                products[place].append(regressions.products(test))
                bar.show(number * len(tests) + place + 1)
    blocks = study.table.blocks
    return [
        Verdict(
            estimate=_estimate(own, blocks[test.a].straight.width),
            p_value=_p_value(own),
        )
        for test, own in zip(tests, products)
    ]


def _estimate(of_tables: Sequence[_Products], columns_of_a: int) -> float:
    covariance = np.mean([one.straight for one in of_tables], axis=0)
    return float(canonical_correlations(covariance, columns_of_a)[0])


def _p_value(of_tables: Sequence[_Products]) -> float:
    m = len(of_tables)
    clusters = of_tables[0].clusters
    to_units = whitener(np.mean([one.if_independent for one in of_tables], axis=0))
    k = to_units.shape[1]
    if not 0 < k < clusters:
        return 1.0
    totals = np.array([one.total for one in of_tables]) @ to_units
    measured = np.mean([one.measured for one in of_tables], axis=0)
    variances, axes = np.linalg.eigh(to_units.T @ measured @ to_units)
    within = (axes * variances.clip(1)) @ axes.T

    total = totals.mean(axis=0)
    due_to_gaps = (1 + 1 / m) * (totals - total).T @ (totals - total) / max(m - 1, 1)
    precision = np.linalg.inv(within + due_to_gaps)
    q = total @ precision @ total
    p_value = betainc((clusters - k) / 2, k / 2, max(1 - q / clusters, 0))
    lambda_ = np.trace(precision @ due_to_gaps) / k
    if lambda_ < _TINY:
        return float(p_value)
    df = (k + 1) * (m - 1) / (2 * lambda_**2)  # Rubin (1987), Section 3.4
    return float(max(p_value, fdtrc(k, df, q / k)))


class _Regressions:
    """Those of one table. Its design columns are measured in these `units`."""

    def __init__(self, table: Table, units: Floats) -> None:
        self._table = table
        self._units = units
        self._rows = slice(None, None, math.ceil(table.n / MOST_ROWS))
        weights = table.row_weights[self._rows]
        self._weights = weights / weights.mean()
        self._root_weights = np.sqrt(self._weights)[:, None]
        self._n = len(weights)
        self._curve = functools.lru_cache(_SPLINES_HELD)(self._curve_of)
        self._cluster_starts: Ints | None = None
        if table.clusters is not None:
            is_first = np.diff(table.clusters[self._rows], prepend=-1) != 0
            self._cluster_starts = np.flatnonzero(is_first)

    def products(self, test: Independence) -> _Products:
        """Of each column of a with each of b, unless both are terms of splines."""
        table = self._table
        of_a, of_b = (table.is_straight[table.owners == v] for v in (test.a, test.b))
        is_straight = np.append(of_a, of_b)
        tested = np.hstack([self._columns(test.a), self._columns(test.b)])
        basis = self._basis(test.given, tested[:, is_straight])
        weighted = tested * self._root_weights
        residuals = weighted - basis @ (basis.T @ weighted)
        covariance = residuals.T @ residuals / self._n

        a, b = np.nonzero(of_a[:, None] | of_b)
        b += len(of_a)
        totals = self._by_cluster(residuals[:, a] * residuals[:, b])
        of_means = self._by_cluster(basis * self._root_weights)
        leverages = (of_means**2).sum(axis=1) / self._by_cluster(self._weights)
        inflated = totals / (1 - leverages.clip(max=_FULL_LEVERAGE))[:, None]
        design_effect = (self._weights @ self._weights) / (self._n - basis.shape[1])
        of_products = covariance[np.ix_(a, a)] * covariance[np.ix_(b, b)]
        return _Products(
            total=totals.sum(axis=0) / math.sqrt(self._n),
            measured=inflated.T @ totals / self._n,
            if_independent=design_effect * of_products,
            straight=covariance[np.ix_(is_straight, is_straight)],
            clusters=len(totals),
        )

    def _by_cluster(self, values: Floats) -> Floats:
        if self._cluster_starts is None:
            return values
        return np.add.reduceat(values, self._cluster_starts)

    def _columns(self, variable: int) -> Floats:
        table = self._table
        values = table.columns[variable].values[self._rows]
        columns = table.blocks[variable].expand(values)
        return (columns - columns.mean(axis=0)) / self._units[table.owners == variable]

    def _basis(self, given: Sequence[int], tested: Floats) -> Floats:
        """Orthonormal terms in the `given` variables, as far as the rows allow.

        They are each variable, with a spline; their products; and then curves in the
        fitted values of the `tested` columns, which stand in for a link function.
        """
        blocks = self._table.blocks
        straight = [self._columns(v)[:, : blocks[v].straight.width] for v in given]
        lines = np.hstack([np.ones((self._n, 1)), *straight])
        room = min(self._n // _ROWS_PER_COLUMN, _MOST_COLUMNS)
        numeric = [v for v in given if not blocks[v].levels]
        half_of_the_rest = (room - lines.shape[1]) // 2
        knots = 2 + half_of_the_rest // max(len(numeric), 1)
        knots = min(knots, round(self._n ** (1 / 3)), _MOST_KNOTS)
        terms = np.hstack([lines, *(self._curve(v, knots) for v in numeric)])
        terms = _with_products(terms, lines[:, 1:], room)
        basis = self._orthonormal(terms)
        if len(given) < 2 or terms.shape[1] + _KNOTS_OF_A_LINK * len(tested.T) > room:
            return basis
        fitted = basis @ (basis.T @ (tested * self._root_weights)) / self._root_weights
        links = [_curved(index, _KNOTS_OF_A_LINK) for index in fitted.T]
        terms = _with_products(np.hstack([terms, *links]), fitted, room)
        return self._orthonormal(terms)

    def _curve_of(self, variable: int, knots: int) -> Floats:
        values = self._table.columns[variable].values
        sampling = self._table.sampling
        if sampling and self._cluster_starts is not None:
            if is_constant_in_clusters(values, sampling):
                knots = min(knots, len(self._cluster_starts) // _CLUSTERS_PER_KNOT)
        return _curved(values[self._rows], knots)

    def _orthonormal(self, terms: Floats) -> Floats:
        weighted = terms * self._root_weights
        weighted /= np.linalg.norm(weighted, axis=0).clip(_TINY)
        return weighted @ whitener(weighted.T @ weighted)


def _curved(values: Floats, knots: int) -> Floats:
    """What a spline adds to a line. Too few values for one get their cube."""
    if knots < _FEWEST_KNOTS:
        return np.empty((len(values), 0))
    if places := spline_knots(values, knots):
        return curved_terms(values, np.array(places))
    return (values - values.mean())[:, None] ** 3


def _with_products(terms: Floats, columns: Floats, room: int) -> Floats:
    """Those of each two `columns`, and their squares, if all fit into the `room`."""
    first, second = np.triu_indices(columns.shape[1])
    if terms.shape[1] + len(first) > room:
        return terms
    return np.hstack([terms, columns[:, first] * columns[:, second]])
