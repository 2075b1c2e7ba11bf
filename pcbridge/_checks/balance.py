"""Each covariate by group, and how far weighting would make the groups alike.

A standardised difference is (m₁ − m₀) / s, where m is a group's mean or share. Before
and after weighting, s² is the mean of the two groups' variances without the propensity
weights, or for an effect among the exposed their variance alone. A share p has the
variance p (1 − p). These are the formulas of R's cobalt, with ``binary = "std"``.

The propensities come from a plain logistic regression on one adjustment set, whatever
the estimator.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pcbridge._common.choices import Population
from pcbridge._common.types import Flags, Floats
from pcbridge._data.columns import Column
from pcbridge._data.table import Table
from pcbridge._estimands.interface import Levels
from pcbridge._estimators.propensity import fit_propensities
from pcbridge._question import Question
from pcbridge._result.record import Balance, CovariateSummary

_BINS = 40
_ENDS_OF_THE_BINS = (0.1, 0.2, 0.5, 1.0)  # so that a rare exposure fills them too
_MOST_TABLES = 5  # of those imputed, over which the weighted differences are averaged
_FEWEST_ROWS = 3  # whose mean does not give their values away


class _Feature(NamedTuple):
    """A number, or the indicator of one value."""

    variable: int
    value: float | None

    def of(self, column: Column) -> Floats:
        if self.value is None:
            return column.values
        return np.where(np.isnan(column.values), np.nan, column.values == self.value)


class _Figures(NamedTuple):
    rows: int
    mean: float
    variance: float


def measure_balance(
    question: Question, levels: Levels | None, among: Population, adjustment_set: Flags
) -> Balance:
    """The groups are described by their observed values. No `levels`, no groups."""
    table = question.table
    if not table.has_rows:
        return Balance()
    observed = {column.name: column for column in question.stack.observed}
    exposure = observed[question.exposure_column.name].values
    by_group = [table.row_weights]
    if levels is not None:
        by_group = [table.row_weights * (exposure == level) for level in levels]
    terms = list(_terms(question))
    weighted = np.full(len(terms), np.nan)
    chances: list[Floats] = []
    if levels is not None:
        weighted[:], chances = _after_weighting(
            question, terms, levels, among, adjustment_set
        )

    gaps = dict(question.stack.gaps)
    covariates = []
    for term, after in zip(terms, weighted):
        column = observed[table.names[term.variable]]
        values = term.of(column)
        moments = [_moments(term, values, weights) for weights in by_group]
        if levels is None and not gaps and len(column.labels) <= 2:
            crude = table.correlation[
                tuple(table.starts[[term.variable, question.exposure]])
            ]
        elif levels is None:
            crude = _correlation(values, exposure, table.row_weights)
        else:
            crude = (moments[1].mean - moments[0].mean) / _spread(moments, among)
        covariates.append(
            CovariateSummary(
                variable=column.name,
                level=None if term.value is None else column.text_of(term.value),
                is_only_level=term.value is not None and len(column.labels) <= 2,
                counts=tuple(one.rows for one in moments),
                means=tuple(_or_none(one.mean) for one in moments),
                deviations=tuple(_or_none(np.sqrt(one.variance)) for one in moments),
                crude=_or_none(crude),
                weighted=_or_none(after),
                gaps=gaps.get(column.name, 0),
            )
        )
    highest = max((own.max() for own in chances), default=1)
    reach = next(end for end in _ENDS_OF_THE_BINS if highest <= end)
    histograms = (np.histogram(own, _BINS, range=(0, reach))[0] for own in chances)
    return Balance(
        covariates=tuple(covariates),
        propensities=tuple(tuple(counts.tolist()) for counts in histograms),
        reach=reach,
    )


def _terms(question: Question) -> Iterator[_Feature]:
    """Of the variables that may come before the exposure."""
    table = question.table
    for variable in np.flatnonzero(question.candidates).tolist():
        column = table.columns[variable]
        if column.derived:
            continue
        if two_values := table.two_values(variable):
            yield _Feature(variable, max(two_values))
        elif column.labels:
            yield from (_Feature(variable, k) for k in range(len(column.labels)))
        else:
            yield _Feature(variable, None)


def _moments(term: _Feature, values: Floats, weights: Floats) -> _Figures:
    """Of the rows that have a weight and a value."""
    is_gap = np.isnan(values)
    if is_gap.any():
        values = np.where(is_gap, 0, values)
        weights = weights * ~is_gap
    rows = int(np.count_nonzero(weights))
    if rows < _FEWEST_ROWS:
        return _Figures(rows=0, mean=np.nan, variance=np.nan)
    total = float(weights.sum())
    mean = float(weights @ values) / total
    if term.value is not None:
        at_level = int(np.count_nonzero(weights * values))
        return _Figures(rows=at_level, mean=mean, variance=max(mean * (1 - mean), 0))
    squares = float(weights @ (values - mean) ** 2)
    variance = squares / (total - float(weights @ weights) / total)
    return _Figures(rows=rows, mean=mean, variance=variance)


def _spread(moments: Sequence[_Figures], among: Population) -> float:
    """s; NaN where it is 0."""
    unexposed, exposed = (one.variance for one in moments)
    variance = exposed if among == "exposed" else (unexposed + exposed) / 2
    return np.sqrt(variance) or np.nan


def _correlation(x: Floats, y: Floats, weights: Floats) -> float:
    used = ~np.isnan(x + y)
    if used.sum() < _FEWEST_ROWS:
        return np.nan
    (xx, xy), (_, yy) = np.cov(x[used], y[used], aweights=weights[used])
    return xy / (np.sqrt(xx * yy) or np.nan)


def _after_weighting(
    question: Question,
    terms: Sequence[_Feature],
    levels: Levels,
    among: Population,
    adjustment_set: Flags,
) -> tuple[Floats, list[Floats]]:
    """Each term's standardised difference, and each group's chances of exposure."""
    differences = []
    of_groups = []
    for table in itertools.islice(question.stack.tables, _MOST_TABLES):
        exposure = table.columns[question.exposure].values
        groups = [exposure == level for level in levels]
        chances = _propensities(table, groups, adjustment_set)
        target = table.row_weights * (chances[1] if among == "exposed" else 1)
        weights = [rows * target / chance for rows, chance in zip(groups, chances)]
        by_group = [table.row_weights * rows for rows in groups]
        for term in terms:
            values = term.of(table.columns[term.variable])
            before = [_moments(term, values, own) for own in by_group]
            unexposed, exposed = (w @ values / w.sum() for w in weights)
            differences.append((exposed - unexposed) / _spread(before, among))
        of_groups.append([chances[1][rows] for rows in groups])
    by_table = np.reshape(differences, (len(of_groups), len(terms)))
    return by_table.mean(axis=0), of_groups[0]


def _propensities(
    table: Table, groups: Sequence[Flags], adjustment_set: Flags
) -> Floats:
    """Levels × rows: the unexposed, the exposed, and any others as one."""
    design, owners = table.design_matrix()
    codes = np.select(groups, [0, 1], default=2)
    covariates = design[:, adjustment_set[owners]]
    return fit_propensities(covariates, codes, table.row_weights).T


def _or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
