"""``outcome_level=``: which of an outcome's two values has its risk estimated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._data.columns import Column, Columns
from pcbridge._data.restriction import Value, stored_value
from pcbridge._data.versions import Versions
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

_MOST_LISTED = 12


def with_outcome_level(
    versions: Versions, outcomes: Sequence[Name], level: Value
) -> Versions:
    """Each outcome that has two values gets labels, with `level` as the second."""
    columns = [column for column in versions.first if column.name in outcomes]
    two_values = {c.name: values for c in columns if len(values := _distinct(c)) == 2}
    if not two_values:
        for column in columns:
            refuse_many_levels(column)
            _refuse_other_values(column)
        raise InputError("outcome_level needs an outcome with two values, and no time.")

    def recoded(column: Column) -> Column:
        if column.name not in two_values:
            return column
        values = two_values[column.name]
        chosen = stored_value(level, column)
        if chosen not in values:
            shown = listed(map(column.text_of, values))
            raise InputError(
                f"{column.name!r} has the values {shown}, and not {level!r}."
            )
        in_order = sorted(values, key=lambda value: value == chosen)
        codes = np.where(np.isnan(column.values), np.nan, column.values == chosen)
        return replace(
            column, values=codes, labels=tuple(map(column.text_of, in_order))
        )

    def version(own: Columns) -> Columns:
        return tuple(map(recoded, own))

    original = None if versions.original is None else version(versions.original)
    return Versions(each=tuple(map(version, versions.each)), original=original)


def _distinct(column: Column) -> list[float]:
    return np.unique(column.values[~np.isnan(column.values)]).tolist()


def _refuse_other_values(outcome: Column) -> None:
    values = _distinct(outcome)
    if 2 < len(values) <= _MOST_LISTED:
        raise InputError(
            f"outcome_level needs an outcome with two values, but {outcome.name!r} has "
            f"{listed(map(outcome.text_of, values), _MOST_LISTED)}.",
            Remedy(
                "If some mean that the answer is missing, name them",
                na_in=[outcome.name],
            ),
        )


def refuse_many_levels(outcome: Column) -> None:
    if len(outcome.labels) > 2:
        raise InputError(
            f"{outcome.name!r} has {len(outcome.labels)} categories "
            f"({listed(outcome.labels, _MOST_LISTED)}), but the outcome must be "
            "numeric or two-valued.",
            Remedy(
                "If one means that the answer is missing, name it", na_in=[outcome.name]
            ),
            Remedy("Or merge its categories into two"),
        )
