"""Whether curves would move the estimate, and whether classical errors are too small.

Each check is least squares on a sample of the rows, whatever the estimator.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Floats
from pcbridge._data.table import transposed_design
from pcbridge._findings.finding import Findings, Remedy, warning
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.least_squares import (
    invert_information,
    least_squares,
    with_constant,
)
from pcbridge._numerics.splines import natural_terms, spline_knots
from pcbridge._question import Question

_LARGE_SHIFT = 1.0  # in standard errors
_SHIFT_TO_BE_NAMED = 0.5  # by a spline for one column alone
_SIGNIFICANCE = 0.01  # of the splines' gain in fit
_WITHOUT_A_TEST = 1.0

# About 40 √n of the n rows are used. A shift's noise in m rows is of the order √n / m
# standard errors, so that keeps it small.
_ROWS_PER_ROOT_N = 40
_ROWS_FOR_KNOTS = 1000
_FEWEST_DEGREES_OF_FREEDOM = 10
_MOST_VARIABLES = 40
_RIDGE = 1e-11
_TINY = 1e-300
_OUTCOME = 0  # its column in the sample


def check_curvature(
    question: Question, levels: tuple[float, float] | None, sets: Flags
) -> Findings:
    """Warn of the columns whose splines would move an estimate by over its error."""
    sets = sets[sets.sum(axis=1) <= _MOST_VARIABLES]
    if not question.table.has_rows or not sets.any():
        return ()
    sample = _SampledTerms(question, levels, np.flatnonzero(sets.any(axis=0)).tolist())
    distinct_sets = {flags.tobytes(): flags for flags in sets}.values()
    curved = dict.fromkeys(
        variable
        for flags in distinct_sets
        for variable in _curved_members(sample, np.flatnonzero(flags).tolist())
    )
    if not curved:
        return ()
    names = [question.table.names[variable] for variable in curved]
    return (
        warning(
            f"The relation of {listed(names, 30)} to {question.exposure_column.name!r} "
            f"and {question.outcome_column.name!r} looks curved: splines would move an "
            "estimate by more than its standard error.",
            Remedy("Add splines", splines=names),
        ),
    )


def _curved_members(sample: _SampledTerms, members: list[int]) -> list[int]:
    """If splines for all would shift the set's estimate, those most to blame."""
    candidates = [v for v in members if v in sample.spline_columns]
    if (
        not candidates
        or sample.shift(members, candidates, _SIGNIFICANCE) <= _LARGE_SHIFT
    ):
        return []
    alone = {v: sample.shift(members, [v], _WITHOUT_A_TEST) for v in candidates}
    least = min(_SHIFT_TO_BE_NAMED, max(alone.values()))
    return [v for v in candidates if alone[v] >= least]


class _Regression(NamedTuple):
    effect: float
    residual_variance: float
    effect_variance: float  # as it would be in all the rows


class _SampledTerms:
    """The correlations of the outcome, the exposure, the covariates and splines."""

    def __init__(
        self,
        question: Question,
        levels: tuple[float, float] | None,
        covariates: list[int],
    ) -> None:
        table = question.table
        step = max(1, round(math.sqrt(table.n) / _ROWS_PER_ROOT_N))
        self._terms = [question.outcome_column.values[None, ::step]]

        exposure = question.exposure_column.values[::step]
        block = table.blocks[question.exposure]
        self._exposure_columns = self._add(
            exposure[:, None] if levels is None else block.expand(exposure)
        )
        self._own_columns: dict[int, range] = {}
        self.spline_columns: dict[int, range] = {}
        for variable in covariates:
            self._add_covariate(question, variable, step)

        weights = None if table.weights is None else table.weights[::step]
        self._correlation, scales = _correlation(np.concatenate(self._terms), weights)
        # The effect is `_change` times the exposure's coefficients.
        self._change: Floats = np.ones(1)
        if levels is not None and len(self._exposure_columns) > 1:
            start, end = block.expand(np.array(levels))
            self._change = (end - start) / scales[self._exposure_columns]
        self._all_rows = question.stack.effective_n
        self._sampled_rows = min(len(exposure), self._all_rows)

    def _add_covariate(self, question: Question, variable: int, step: int) -> None:
        values = question.table.columns[variable].values[::step]
        block = question.table.blocks[variable]
        self._own_columns[variable] = self._add(block.expand(values))
        if block.levels or block.knots:
            return
        if knots := spline_knots(values[:: 1 + len(values) // _ROWS_FOR_KNOTS]):
            terms = natural_terms(values, np.array(knots))
            self.spline_columns[variable] = self._add(terms)

    def _add(self, terms: Floats) -> range:
        """Append columns, given as rows × terms, and return their numbers."""
        first = sum(map(len, self._terms))
        self._terms.append(terms.T)
        return range(first, first + terms.shape[1])

    def shift(
        self, members: list[int], curved: list[int], significance: float
    ) -> float:
        """How far splines for `curved` move the estimate, in standard errors.

        It is 0 unless their q columns improve the fit, by the test of
        F = (RSS before / RSS after − 1) · df / q.
        """
        straight = [*self._exposure_columns]
        straight += [column for v in members for column in self._own_columns[v]]
        splines = [column for v in curved for column in self.spline_columns[v]]
        df = self._sampled_rows - len(straight) - len(splines) - 1
        if df < _FEWEST_DEGREES_OF_FREEDOM:
            return 0.0
        before = self._fit(straight)
        after = self._fit(straight + splines)
        gain = max(before.residual_variance / after.residual_variance - 1, 0)
        if fdtrc(len(splines), df, gain * df / len(splines)) > significance:
            return 0.0
        return abs(after.effect - before.effect) / math.sqrt(before.effect_variance)

    def _fit(self, columns: list[int]) -> _Regression:
        """The regression of the outcome on these columns, the exposure's first.

        With R their correlation matrix and c the change, the effect cᵀβ has the
        variance σ² · cᵀR⁻¹c / n.
        """
        inverse = np.linalg.inv(self._correlation.take(columns, 0).take(columns, 1))
        with_outcome = self._correlation[columns, _OUTCOME]
        slopes = inverse @ with_outcome
        residual_variance = max(float(1 - slopes @ with_outcome), _TINY)
        own = slice(len(self._change))
        inflation = float(self._change @ inverse[own, own] @ self._change)
        return _Regression(
            effect=float(self._change @ slopes[own]),
            residual_variance=residual_variance,
            effect_variance=residual_variance * inflation / self._all_rows,
        )


def _correlation(terms: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Of terms × rows: the correlation matrix, and the length of each centred term."""
    centred = terms - np.average(terms, axis=1, weights=weights)[:, None]
    products = cross_products(centred.T, weights)
    lengths = np.sqrt(products.diagonal())
    lengths[lengths == 0] = 1  # the sampled rows may lack a level
    ridge = _RIDGE * np.eye(len(lengths))
    return products / np.outer(lengths, lengths) + ridge, lengths


# Whether classical standard errors are too small, as unequal variances make them.

# With errors too small by this factor, a 95% interval covers 91%.
_CLEARLY_LARGER = 1.15
# In normal data the factor has a standard deviation of about 1 / √n.
_STANDARD_DEVIATIONS = 3
_LEAST_SLACK = 1e-8  # 1 − h


def check_variances(
    question: Question, levels: tuple[float, float] | None, adjustment_set: Flags
) -> Findings:
    """For least squares with classical errors, on rows without a design."""
    factor = _hc3_over_classical(question, levels, adjustment_set)
    by_chance = 1 + _STANDARD_DEVIATIONS / math.sqrt(question.table.n)
    if not factor > max(_CLEARLY_LARGER, by_chance):
        return ()
    return (
        warning(
            f"The interval is too short: robust standard errors are {factor:.1f} times "
            "the classical ones, because the outcome's variance differs between rows.",
            Remedy("Use robust errors", errors="HC3"),
        ),
    )


def _hc3_over_classical(
    question: Question, levels: tuple[float, float] | None, adjustment_set: Flags
) -> float:
    """For the effect Σ a y, the variances are Σ (a e / (1 − h))² and s² Σ a²."""
    table = question.table
    x, change = _regressors(question, levels, adjustment_set)
    design = np.vstack([np.ones(x.shape[1]), x]).T
    y = question.outcome_column.values[table.glance]
    equal_weights = np.ones(len(y))
    e = y - design @ least_squares(design, y, equal_weights)
    inverse = invert_information(design.T @ design)
    a = design @ (inverse[:, 1 : 1 + len(change)] @ change)
    h = np.einsum("ij,ij->i", design @ inverse, design)
    robust = np.sum((a * e / (1 - h).clip(_LEAST_SLACK)) ** 2)
    classical = (e @ e) / (len(y) - design.shape[1]) * (a @ a)
    return math.sqrt(robust / classical) if classical > 0 else math.nan


# Whether one slope describes the effect of a numeric exposure.

_CURVE_SIGNIFICANCE = 0.001
_LARGE_DEPARTURE = 0.5  # of the curve from the line, beside the line's own spread
_KNOT_QUANTILES = (0.05, 0.35, 0.65, 0.95)


def check_slope(question: Question, adjustment_set: Flags) -> Findings:
    """Warn if a spline in the exposure departs from the line, clearly and by much.

    With e the residuals of the straight model, and C those of the spline's terms on its
    columns, the rows or clusters have the scores w e C. Their mean is tested by its
    own sandwich.
    """
    table = question.table
    x, _ = _regressors(question, None, adjustment_set)
    exposure = x[0]
    knots = np.unique(np.quantile(exposure, _KNOT_QUANTILES))
    curve = natural_terms(exposure, knots) if len(knots) > 2 else exposure[:, None] ** 2
    weights = table.row_weights[table.glance]
    design = with_constant(x.T)
    responses = np.column_stack([question.outcome_column.values[table.glance], curve])
    beta = least_squares(design, responses, weights)
    e, partialled = np.split(responses - design @ beta, [1], axis=1)

    scores = weights[:, None] * e * partialled
    if table.clusters is not None:
        starts = np.flatnonzero(np.diff(table.clusters[table.glance], prepend=-1))
        scores = np.add.reduceat(scores, starts)
    total = scores.sum(axis=0)
    shrinkage = 1 - design.shape[1] / len(design)
    statistic = shrinkage * total @ invert_information(scores.T @ scores) @ total
    if chdtrc(len(total), statistic) > _CURVE_SIGNIFICANCE:
        return ()
    departure = partialled @ least_squares(partialled, e[:, 0], weights)
    if departure.std() < _LARGE_DEPARTURE * abs(beta[1, 0]) * exposure.std():
        return ()
    name = question.exposure_column.name
    return (
        warning(
            f"The effect of {name!r} looks curved, so one slope may hide large effects "
            "at some of its values.",
            Remedy("Ask for the whole curve", doses="auto"),
            Remedy("Or compare two values on a spline", splines=[name], contrast=...),
        ),
    )


def _regressors(
    question: Question, levels: tuple[float, float] | None, adjustment_set: Flags
) -> tuple[Floats, Floats]:
    """Standardised columns × rows, the exposure's first; and the change in those."""
    table = question.table
    block = table.blocks[question.exposure]
    if levels is None:
        change = np.ones(1)
    else:
        start, end = block.expand(np.array(levels))
        change = end - start
    own = table.starts[question.exposure] + np.arange(len(change))
    used = np.append(own, np.flatnonzero(adjustment_set[table.owners]))
    x = transposed_design(table.columns, table.blocks, table.glance)[used]
    x -= x.mean(axis=1, keepdims=True)
    x /= table.scales[used, None]
    return x, change / table.scales[own]
