"""Text columns that cannot be categories: identifiers, dates and free text."""

from __future__ import annotations

import re
from collections.abc import Sequence

from pcbridge._common import limits
from pcbridge._data.columns import Column
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

# So many levels are plausible for a category, however few the rows.
_FEW_LEVELS = 20
# With more levels than that, fewer rows for each mark an identifier.
_FEWEST_ROWS_PER_LEVEL = 3
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"""(?ix)
    (
        \d{{4}} [/.-] \d\d? [/.-] \d\d?                  # 2021-02-01
        | \d\d? [/.-] \d\d? [/.-] (\d\d){{1,2}}          # 01/02/21
        | \d\d? [ /.-]* {_MONTH} [ /.,-]* (\d\d){{1,2}}  # 01FEB2021
        | {_MONTH} [ /.-]* (\d\d? [ /,-]+)? (\d\d){{1,2}}  # Feb 1, 2021
    )
    ([ T:].*)?                                         # a time of day
    """
)
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")


def check_labels(columns: Sequence[Column]) -> None:
    """Raise one error for all the columns whose labels are not those of a category."""
    faults = [fault for column in columns if (fault := _fault(column)) is not None]
    if faults:
        seen = " ".join(fault.seen for fault in faults)
        remedies = [remedy for fault in faults for remedy in fault.remedies]
        raise InputError(seen, *dict.fromkeys(remedies))


def _fault(column: Column) -> InputError | None:
    """The error that this column alone would cause, if any.

    Its advice names the column, since it may follow the faults of other columns.
    """
    levels = len(column.labels)
    if levels <= 2:
        return None
    name = column.name
    example = f"{levels:,} different values, such as {column.labels[0]!r}"
    if _holds_dates(column):
        return InputError(
            f"Column {name!r} holds dates ({example}).",
            Remedy("Turn them into numbers"),
            Remedy(f"Or exclude {name!r}", exclude=[name]),
        )
    most_for_the_rows = len(column.values) / _FEWEST_ROWS_PER_LEVEL
    if levels <= min(limits.LEVELS, max(_FEW_LEVELS, most_for_the_rows)):
        return None
    if _DECIMAL_COMMA.fullmatch(column.labels[0]):
        return InputError(
            f"Column {name!r} is text ({example}).",
            Remedy("Read the file with decimal commas", decimal=","),
        )
    if levels > most_for_the_rows:
        return InputError(
            f"Column {name!r} looks like an identifier or free text ({example}).",
            Remedy(f"Exclude {name!r}", exclude=[name]),
            Remedy(
                "Or, if it groups the rows, give it as the design's clusters",
                clusters=name,
            ),
        )
    return InputError(
        f"Column {name!r} has {example}, and the limit for a category is "
        f"{limits.LEVELS}.",
        Remedy("Merge levels"),
        Remedy(f"Or exclude {name!r}", exclude=[name]),
        Remedy("Or give it as the design's clusters", clusters=name),
    )


def _holds_dates(column: Column) -> bool:
    if column.dates:
        return True
    return len(column.labels) > _FEW_LEVELS and all(map(_DATE.fullmatch, column.labels))
