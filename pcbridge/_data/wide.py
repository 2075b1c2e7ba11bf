"""A table with too many columns to analyse whole, as the correlations of them all.

They serve only to choose the columns that are then analysed. So a gap counts as its
column's mean, and a design counts only by its weights.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pcbridge._common import limits
from pcbridge._common.types import Flags, Floats, Ints, Name
from pcbridge._data.blocks import Block, choose_blocks, total_width
from pcbridge._data.case_control import cases_in
from pcbridge._data.columns import Column, Columns, check_labels
from pcbridge._data.frames import Covariance, findings_of, with_findings
from pcbridge._data.given import read_given
from pcbridge._data.imputation.chained import Impute
from pcbridge._data.imputation.elsewhere import Imputed
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import Data, variable_names
from pcbridge._data.rows import choose_rows
from pcbridge._data.survival import Survival
from pcbridge._data.survival.follow_up import check_times
from pcbridge._data.survival.pseudo import derive_outcomes
from pcbridge._data.table import check_room, check_width, transposed_design
from pcbridge._numerics.selection import share_of_strong_factors

_COPIES_OF_THE_DESIGN = 2
_FAR_OUT = 3.5  # interquartile ranges; for normal data, over five deviations


@dataclass(frozen=True, eq=False, kw_only=True)
class WideTable:
    names: tuple[Name, ...]  # of the variables
    widths: Ints  # the design columns of each
    correlation: Floats  # of the design columns; a constant one has only zeros
    rows: float  # Kish's effective number
    # For each variable with two values, twice the share of the rarer; otherwise 1.
    evenness: Floats

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum([0, *self.widths])

    @cached_property
    def owners(self) -> Ints:
        """The variable of each design column."""
        return np.arange(len(self.names)).repeat(self.widths)

    @cached_property
    def is_constant(self) -> Flags:
        return self.correlation.diagonal()[self.starts[:-1]] == 0

    @cached_property
    def share_of_factors(self) -> float:
        return share_of_strong_factors(self.correlation, self.rows)

    def columns_of(self, variable: int) -> range:
        return range(self.starts[variable], self.starts[variable + 1])


def wide_table(data: Data, handling: Handling) -> WideTable:
    if isinstance(data, Covariance):
        return WideTable(
            names=data.names,
            widths=np.ones(len(data.names), np.int64),
            correlation=_as_correlation(data.matrix.copy()),
            rows=data.n,
            evenness=np.ones(len(data.names)),
        )
    read = read_given(data, variable_names(data, handling))
    check_times(read.first, handling.survivals)
    frames = data.frames if isinstance(data, Imputed) else (data,)
    # Rows are dropped later, and only for gaps in the columns that were chosen.
    missing = Impute() if handling.missing == "drop" else handling.missing
    cases = cases_in(read, handling.design, handling.outcomes, handling.outcome_level)
    chosen = choose_rows(read, frames, missing, handling.design, handling.where, cases)
    columns = _with_survival_outcomes(chosen.versions.first, handling)
    check_labels(columns)
    blocks = choose_blocks(columns, splines=())
    n = len(columns[0].values)
    check_width(total_width(blocks), limits.WIDE_DESIGN_COLUMNS)
    check_room(n, total_width(blocks), _COPIES_OF_THE_DESIGN)
    weights = np.ones(n) if chosen.sampling is None else chosen.sampling.weights
    return WideTable(
        names=tuple(column.name for column in columns),
        widths=np.array([block.width for block in blocks]),
        correlation=_correlation(columns, blocks, weights),
        rows=float(weights.sum() ** 2 / (weights @ weights)),
        evenness=np.array([_evenness(column) for column in columns]),
    )


def _with_survival_outcomes(columns: Columns, handling: Handling) -> Columns:
    derived = {one.time: _pseudo_values(columns, one) for one in handling.survivals}
    variables = (c for c in columns if c.name not in handling.set_aside)
    return tuple(derived.get(column.name, column) for column in variables)


def _pseudo_values(columns: Columns, outcome: Survival) -> Column:
    """From the rows that have both a time and an event."""
    own = [c for c in columns if c.name in (outcome.time, *outcome.set_aside)]
    is_known = np.isfinite([column.values for column in own]).all(axis=0)
    known = tuple(replace(column, values=column.values[is_known]) for column in own)
    (derived,) = derive_outcomes([known], [outcome], None).versions[0]
    values = np.full(len(is_known), np.nan)
    values[is_known] = derived.values
    return replace(derived, values=values)


def _correlation(
    columns: Columns, blocks: tuple[Block, ...], weights: Floats
) -> Floats:
    design = transposed_design(columns, blocks)
    for values in design:
        is_known = np.isfinite(values)
        _winsorise(values, values[is_known])
        values -= values[is_known.argmax()]  # so that a constant is exactly 0
        values -= np.average(values[is_known], weights=weights[is_known])
        values[~is_known] = 0
        values /= np.abs(values).max() or 1
    design *= np.sqrt(weights)
    return _as_correlation(design @ design.T)


def _winsorise(values: Floats, known: Floats) -> None:
    """In place. A code or a typing error could otherwise hide a confounder."""
    lower, upper = np.quantile(known, [0.25, 0.75])
    if reach := _FAR_OUT * (upper - lower):
        np.clip(values, lower - reach, upper + reach, out=values)


def _as_correlation(covariance: Floats) -> Floats:
    """In place, as the matrix is large."""
    deviations = np.sqrt(np.abs(covariance.diagonal()))
    deviations[deviations == 0] = np.inf
    covariance /= deviations
    covariance /= deviations[:, None]
    return covariance


def _evenness(column: Column) -> float:
    if not column.has_groups or len(column.labels) > 2:
        return 1.0
    known = column.values[np.isfinite(column.values)]
    share = float((known == known[0]).mean())
    return 2 * min(share, 1 - share)


def with_only(data: Data, names: list[Name]) -> Data:
    if isinstance(data, Covariance):
        places = [data.names.index(name) for name in names]
        part = Covariance(data.matrix[np.ix_(places, places)], data.n, names)
        return with_findings(part, findings_of(data))
    if isinstance(data, Imputed):
        original = None if data.original is None else _part(data.original, names)
        return Imputed([_part(frame, names) for frame in data.frames], original)
    return _part(data, names)


def _part(frame: pd.DataFrame, names: list[Name]) -> pd.DataFrame:
    """It shares the frame's memory, since a screen holds thousands of them."""
    part = pd.concat([frame[name] for name in names], axis=1, keys=names)
    part.attrs = frame.attrs
    return part
