"""Who is in a subgroup, where the column that defines it has gaps.

To leave those rows out would select on whatever the gaps depend on, which may be the
outcome. So they are imputed in two stages:

1. In all the rows that may belong, with a model in which the effect and every
   covariate's slope may differ inside the subgroup. Only the defining cells are kept.
2. Within each drawn subgroup, for any other gaps, with the analysis's own model.

The imputed tables then differ in their rows. This file is the first stage.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcbridge._common.running import Running
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.columns import Column, Columns, read_column
from pcbridge._data.given import Gaps
from pcbridge._data.imputation.chained import Impute, TableWithGaps, impute
from pcbridge._data.imputation.problem import AnalysisModel
from pcbridge._data.observed import Handling, Observed, observe
from pcbridge._data.restriction import Condition
from pcbridge._data.terms import Indicator, Standardised, Term, ValuesOf, product_of


@dataclass(frozen=True, repr=False)
class _Meets(Term):
    """Whether a variable meets a condition."""

    variable: int
    condition: Condition
    labels: tuple[str, ...]

    def values(self, of: ValuesOf) -> Floats:
        name = self.condition.column
        column = Column(name=name, values=of(self.variable), labels=self.labels)
        return self.condition.holds(column).astype(float)

    @property
    def variables(self) -> frozenset[int]:
        return frozenset([self.variable])

    def __repr__(self) -> str:
        return str(self.condition)


class Members(NamedTuple):
    frames: Iterator[pd.DataFrame]  # the data, with each draw of the defining cells
    gaps: Gaps  # of the defining columns
    iterations: int | None


def draw_members(
    frame: pd.DataFrame,
    certain: Observed,
    handling: Handling,
    analysis: AnalysisModel,
    running: Running,
) -> Members:
    """`certain` has the rows that are known to meet all the conditions."""
    assert isinstance(handling.missing, Impute)
    undecided = [
        condition
        for condition in handling.where
        if not read_column(condition.column, frame[condition.column]).complete
    ]
    settled = tuple(one for one in handling.where if one not in undecided)
    defining = [condition.column for condition in undecided]
    names = dict.fromkeys([*(one.name for one in certain.versions.first), *defining])
    everyone = observe(frame, list(names), replace(handling, where=settled))

    table = everyone.with_gaps(handling)
    model = _with_subgroups(analysis, table, undecided)
    imputed = impute(table, model, handling.missing, running)
    rows = np.arange(len(frame)) if everyone.rows is None else everyone.rows
    may_join = _like_the_members(table.columns, certain.versions.first)

    def filled(drawn: Columns) -> pd.DataFrame:
        copy = frame.copy(deep=False)
        for before, after in zip(table.columns, drawn):
            if before.name in defining:
                sources = np.arange(len(frame))
                sources[rows] = rows[_donors(before.values, after.values, may_join)]
                copy[before.name] = frame[before.name].iloc[sources].array
        return copy

    return Members(
        frames=map(filled, imputed.versions),
        gaps=tuple((name, count) for name, count in everyone.gaps if name in defining),
        iterations=imputed.iterations,
    )


def _with_subgroups(
    analysis: AnalysisModel, table: TableWithGaps, conditions: Sequence[Condition]
) -> AnalysisModel:
    """The first stage's model, for the `table` of all the rows that may belong."""
    names = list(table.blocks)
    columns = {column.name: column for column in table.columns}
    asked = (analysis.exposure, analysis.outcome)
    defining = [c for c in conditions if c.column in names and c.column not in asked]
    covariates = dict.fromkeys([*analysis.covariates, *(c.column for c in defining)])
    terms: list[Term] = []
    for condition in defining:
        own = columns[condition.column]
        meets = _Meets(names.index(own.name), condition, own.labels)
        if not own.has_groups:
            terms.append(meets)
        for name in covariates:
            slopes = _straight_terms(names.index(name), columns[name])
            terms += [product_of([meets, one]) for one in slopes if name != own.name]
    return replace(
        analysis,
        covariates=tuple(covariates),
        interactions="all",
        blocks=tuple(table.blocks.values()),
        terms=tuple(terms),
    )


def _straight_terms(variable: int, column: Column) -> Iterator[Term]:
    if column.labels:
        yield from (Indicator(variable, k) for k in range(1, len(column.labels)))
    else:
        values = column.values
        yield Standardised(
            variable, float(np.nanmean(values)), float(np.nanstd(values))
        )


def _like_the_members(columns: Columns, members: Columns) -> Flags:
    """The rows without a level, or a third value, that no certain member has.

    Only those can be drawn in, so that all the tables have the same design columns.
    """
    of_members = {column.name: column for column in members}
    is_like = np.ones(len(columns[0].values), bool)
    for column in columns:
        if (own := of_members.get(column.name)) is None:
            continue
        if own.has_groups:
            known = np.unique(own.values)
            if own.labels:
                known = np.flatnonzero(np.isin(column.labels, own.labels)).astype(float)
            is_like &= np.isin(column.values, known) | np.isnan(column.values)
    return is_like


def _donors(given: Floats, drawn: Floats, may_be_filled: Flags) -> Ints:
    """For a gap, a row that was observed to hold its draw. Any other is its own."""
    is_gap = np.isnan(given)
    observed = np.flatnonzero(~is_gap)
    values, firsts = np.unique(given[observed], return_index=True)
    gaps = is_gap & may_be_filled
    donors = np.arange(len(given))
    donors[gaps] = observed[firsts[np.searchsorted(values, drawn[gaps])]]
    return donors
