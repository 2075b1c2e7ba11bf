"""Whether splines in an adjustment set would move the estimate.

The check is least squares on a sample of the rows, whatever the estimator.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import fdtrc

from pcbridge._common.names import listed
from pcbridge._common.types import Array
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.splines import natural_terms, spline_knots
from pcbridge._question import Question

# A shift's noise in m of n rows is of the order √n / m standard errors.
_ROWS_PER_ROOT_N = 40
_FEWEST_DEGREES = 10
_MOST_VARIABLES = 40
_SIGNIFICANT = 0.01


def check_curvature(
    question: Question, levels: tuple[float, float] | None, sets: Array
) -> None:
    """Note the columns whose splines would move an estimate by over its error."""
    table, x, y = question.table, question.exposure, question.outcome
    sets = sets[sets.sum(axis=1) <= _MOST_VARIABLES]
    if not table.has_rows or not sets.any():
        return
    sample = _Sample(question, levels, np.flatnonzero(sets.any(axis=0)))
    culprits: dict[int, None] = {}
    for flags in {flags.tobytes(): flags for flags in sets}.values():
        members = np.flatnonzero(flags).tolist()
        curved = [v for v in members if v in sample.curves]
        if curved and sample.shift(members, curved, _SIGNIFICANT) > 1:
            alone = {v: sample.shift(members, [v], 1) for v in curved}
            least = min(0.5, max(alone.values()))
            culprits.update((v, None) for v in curved if alone[v] >= least)
    if culprits:
        names = [table.names[v] for v in culprits]
        question.note(
            f"The relation of {listed(names, 30)} to {table.names[x]!r} and "
            f"{table.names[y]!r} looks curved: splines would move an estimate by more "
            f"than its standard error. Rerun with splines={names} (--splines "
            f"{','.join(map(str, names))}), or with splines='all'."
        )


class _Sample:
    """The cross-products of the outcome, the exposure, and each covariate's terms."""

    def __init__(
        self, question: Question, levels: tuple[float, float] | None, variables: Array
    ) -> None:
        table, x, y = question.table, question.exposure, question.outcome
        rows = slice(None, None, max(1, round(math.sqrt(table.n) / _ROWS_PER_ROOT_N)))
        parts, self.columns = [table.columns[y].values[None, rows]], {}
        self.curves: dict[int, range] = {}

        def add(terms: Array) -> range:
            start = sum(map(len, parts))
            parts.append(terms.T)
            return range(start, start + terms.shape[1])

        for v in (x, *variables.tolist()):
            values, block = table.columns[v].values[rows], table.blocks[v]
            whole = v != x or levels is not None
            self.columns[v] = add(block.expand(values) if whole else values[:, None])
            if v != x and not (block.levels or block.knots):
                if knots := spline_knots(values[:: 1 + len(values) // 1000]):
                    self.curves[v] = add(natural_terms(values, np.array(knots)))
        matrix = np.concatenate(parts)
        weights = None if table.weights is None else table.weights[rows]
        matrix -= np.average(matrix, axis=1, weights=weights)[:, None]
        products = cross_products(matrix.T, weights)
        scales = np.sqrt(products.diagonal()) + 1e-300
        self.products = products / np.outer(scales, scales) + 1e-11 * np.eye(
            len(scales)
        )
        self.exposure, self.change = self.columns[x], np.ones(1)
        if levels is not None and len(self.exposure) > 1:
            change = np.diff(table.blocks[x].expand(np.array(levels)), axis=0)[0]
            self.change = change / scales[self.exposure]
        self.whole = question.stack.effective_n
        self.rows = min(matrix.shape[1], self.whole)

    def _fit(self, columns: list[int]) -> tuple[float, float, float]:
        """The effect, the residual variance, and the effect's variance in all rows."""
        inverse = np.linalg.inv(self.products.take(columns, 0).take(columns, 1))
        slopes, own = inverse @ self.products[columns, 0], len(self.change)
        left = max(float(1 - slopes @ self.products[columns, 0]), 1e-300)
        spread = float(self.change @ inverse[:own, :own] @ self.change)
        return float(self.change @ slopes[:own]), left, left * spread / self.whole

    def shift(self, members: list[int], curved: list[int], alpha: float) -> float:
        """In standard errors; 0 unless the splines improve the fit at this level."""
        plain = [*self.exposure, *(c for v in members for c in self.columns[v])]
        terms = [c for v in curved for c in self.curves[v]]
        free = self.rows - len(plain) - len(terms) - 1
        if free < _FEWEST_DEGREES:
            return 0.0
        (before, worse, variance), (after, better, _) = (
            self._fit(plain),
            self._fit(plain + terms),
        )
        ratio = max(worse / better - 1, 0) * free / len(terms)
        if fdtrc(len(terms), free, ratio) > alpha:
            return 0.0
        return abs(after - before) / math.sqrt(variance)
