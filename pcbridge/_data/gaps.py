"""The cells that are imputed: the rule for them, and their number in each column."""

from __future__ import annotations

from collections.abc import Sequence
from typing import get_args

import numpy as np

from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import MissingRule
from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._data.columns import Columns
from pcbridge._data.imputation.settings import Impute
from pcbridge._data.versions import Versions
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

# The name of each column that has gaps, and their number.
Gaps = tuple[tuple[Name, int], ...]

# Observed cells need only agree this closely, since a file may have rounded them.
_RELATIVE_TOLERANCE = 1e-6
# Tables that differ in a larger share of a column's rows are probably out of order.
_MOST_IMPUTED = 0.95


def check_missing(missing: MissingRule | Impute) -> MissingRule | Impute:
    """The rule for missing values, with ``"impute"`` turned into its settings."""
    if isinstance(missing, Impute):
        return missing
    check_choice("missing, unless it is pb.Impute(),", missing, get_args(MissingRule))
    return Impute() if missing == "impute" else missing


def count_gaps(versions: Versions) -> Gaps:
    """Count the cells that are to be imputed, or that were imputed elsewhere."""
    if not versions.imputed_elsewhere:
        return _count_missing(versions.first)
    if versions.original is None:
        return _count_disagreements(versions.each)
    _check_observed_cells(versions.each, versions.original)
    return _count_missing(versions.original)


def _count_missing(columns: Columns) -> Gaps:
    counts = {
        column.name: int(np.isnan(column.values).sum())
        for column in columns
        if not column.complete
    }
    return tuple((name, count) for name, count in counts.items() if count)


def _count_disagreements(imputed: Sequence[Columns]) -> Gaps:
    """Without the original table, a gap is a cell in which the tables differ."""
    counts = {}
    for same_column in zip(*imputed):
        values = np.array([column.values for column in same_column])
        counts[same_column[0].name] = int((values != values[0]).any(axis=0).sum())
    most = _MOST_IMPUTED * len(imputed[0][0].values)
    if suspect := [name for name, count in counts.items() if count > most]:
        raise InputError(
            f"The imputed tables disagree in nearly every row of {listed(suspect)}, so "
            "they cannot share their observed cells. They must have the same rows in "
            "the same order.",
            Remedy("If so much was missing, pass the original table too"),
        )
    return tuple((name, count) for name, count in counts.items() if count)


def _check_observed_cells(imputed: Sequence[Columns], original: Columns) -> None:
    for observed, same_column in zip(original, zip(*imputed)):
        values = np.array([column.values for column in same_column])
        agrees = np.isclose(values, observed.values, rtol=_RELATIVE_TOLERANCE, atol=0)
        changed = ~agrees & ~np.isnan(observed.values)
        if changed.any():
            table, row = np.argwhere(changed)[0] + 1
            raise InputError(
                f"The imputed tables disagree on observed cells of {observed.name!r}, "
                f"the first in row {row} of table {table}. They must have the same "
                "rows in the same order, and differ only in the gaps."
            )
