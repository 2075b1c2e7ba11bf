"""What a column looks like: errors for the unusable, and notes for the doubtful."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from pcbridge._common import limits
from pcbridge._common.names import listed
from pcbridge._data.columns import NUMBER, Column, level_counts
from pcbridge._errors import InputError

_MISSING_CODES = {-9999, -999, -99, -9, 99, 999, 9999, 99999}
_RARE = 5  # rows at a level
_FEW_CODES = 10
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.-]\d\d?[/.-]\d{4}")


def check_labels(columns: Sequence[Column]) -> None:
    """Refuse identifiers, dates, and text with too many values to be a category."""
    faults = [f for column in columns if (f := _fault(column)) is not None]
    if faults:
        raise InputError(" ".join(faults))


def _fault(column: Column) -> str | None:
    count, name = len(column.labels), f"Column {column.name!r}"
    if count <= 2:
        return None
    example = f"{count:,} different values, such as {column.labels[0]!r}"
    if column.dates or (count > 20 and all(map(_DATE.fullmatch, column.labels))):
        return (
            f"{name} holds dates ({example}). Turn them into numbers, or exclude the "
            "column (--exclude)."
        )
    if count <= min(limits.LEVELS, max(20, len(column.values) / 3)):
        return None
    if re.fullmatch(r"-?\d+,\d+", column.labels[0]):
        return f"{name} is text ({example}). pb.read_data reads decimal commas."
    if count > len(column.values) / 3:
        return (
            f"{name} looks like an identifier or free text ({example}). Exclude it "
            "(--exclude); or, if it groups the rows, give it as the design's clusters "
            "(--clusters)."
        )
    return (
        f"{name} has {example}, and the limit for a category is {limits.LEVELS}. "
        "Merge levels, exclude it (--exclude), or give it as the design's clusters "
        "(--clusters)."
    )


def remarks_on(columns: Sequence[Column]) -> Iterator[str]:
    """How the columns were coded, and why some may not be what they seem."""
    pairs = [
        f"{c.name!r} is coded {c.labels[0]!r} = 0, {c.labels[1]!r} = 1"
        for c in columns
        if len(c.labels) == 2
    ]
    several = [
        f"{c.name!r} is categorical: {listed(c.labels, 8)}"
        for c in columns
        if len(c.labels) > 2
    ]
    yield from (f"Column {'; '.join(part)}." for part in (pairs, several) if part)
    numeric = [c for c in columns if not (c.labels or c.derived)]
    codes = [column.name for column in numeric if _looks_like_codes(column)]
    if codes:
        yield (
            "These columns hold only a few whole numbers, and were used as amounts: "
            f"{listed(codes, 30)}. If they are codes for categories, say so with "
            "--categorical, or in Python with a category dtype."
        )
    yield from filter(None, map(_oddity, numeric))
    yield from filter(None, map(_similar_levels, columns))
    yield from filter(None, (_rare_levels(c) for c in columns if len(c.labels) > 2))


def _looks_like_codes(column: Column) -> bool:
    if not all(end.is_integer() for end in column.extent):
        return False
    if len(np.unique(column.values[:200])) > _FEW_CODES:
        return False
    distinct = np.unique(column.values)
    few = 2 < len(distinct) <= min(_FEW_CODES, len(column.values) / 3)
    return bool(few and (distinct == distinct.round()).all())


def _oddity(column: Column) -> str | None:
    name, values = column.name, column.values
    if column.extent[1] - column.extent[0] == len(values) - 1:
        if (np.diff(np.sort(values)) == 1).all():
            return (
                f"Column {name!r} counts the rows. If it is an identifier, exclude it."
            )
    for code in _MISSING_CODES.intersection(column.extent):
        # Codes come in families, such as -999 and -998, or 99 and 88.
        rest = values[np.abs(values - code) > abs(code) / 8 + 1]
        rest = rest if len(rest) and np.ptp(rest) else values[values != code]
        if np.abs(rest - code).min() > np.ptp(rest):
            return (
                f"Column {name!r} holds {code:g}, far from its other values. It was "
                "used as a number; if it means 'missing', say so with --na."
            )
    return None


def repeated_rows(columns: Sequence[Column]) -> str | None:
    """A note, if a column numbers equal blocks of rows that repeat another column."""
    n = len(columns[0].values)
    for counter in columns:
        low, high = counter.extent
        blocks = high - low + 1
        if (
            low not in (0, 1)
            or not blocks.is_integer()
            or n % blocks
            or n < 20 * blocks
        ):
            continue
        first, second = (np.flatnonzero(counter.values == low + k) for k in (0, 1))
        for other in columns if len(first) == len(second) == n / blocks else ():
            same = other.values[first] == other.values[second]
            if same.mean() > 0.5 and len(np.unique(other.values[first][same])) > 10:
                return (
                    "The rows seem to repeat, once for each value of "
                    f"{counter.name!r}, yet were taken to be independent. If they are "
                    "stacked imputations, rename that column .imp. If they are "
                    "repeated measurements, give the subjects as clusters (--clusters)."
                )
    return None


def _similar_levels(column: Column) -> str | None:
    seen: dict[str, str] = {}
    for label in column.labels:
        plain = re.sub(r"[\s.]", "", unicodedata.normalize("NFKC", label).casefold())
        plain = str(float(label)) if NUMBER.fullmatch(label) else plain
        if seen.setdefault(plain, label) != label:
            return (
                f"In column {column.name!r}, {seen[plain]!r} and {label!r} were taken "
                "as different levels. If they are the same, correct the spelling."
            )
    return None


def _rare_levels(column: Column) -> str | None:
    rare = [a for a, rows in zip(column.labels, level_counts(column)) if rows < _RARE]
    if not rare:
        return None
    return (
        f"In column {column.name!r}, fewer than {_RARE} rows have {listed(rare)}. The "
        "tests are less reliable with such rare levels; consider merging them."
    )
