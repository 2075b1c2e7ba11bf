"""Numbers that stand for "refused" or "unknown", and were taken as amounts.

A code is written as surveys write them, lies at one end of its column, and stands apart
from the ordinary values. A long tail, a top-coded age and a count do not stand apart.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pcbridge._common.types import Floats, Ints
from pcbridge._data.columns import Column
from pcbridge._findings.finding import Finding, Remedy, warning

# Such as 77, 888, 9999, 97, 998, 9995, 777.7 and 99.99.
_LONG_CODE = re.compile(r"(?:([6-9])\1+|9+[5-8])(\.(9+|8+|7+))?|9+\.9+")
_SHORT_CODES = (7, 8, 9)
_MOST_CODES = 6

_FEWEST_IN_A_HEAP = 3
_FEWEST_ON_A_SCALE = 5
_LARGEST_SHARE = 0.4  # of the rows, for a code that only a heap betrays
_NEAREST_VALUES = 8  # that show how closely the ordinary values lie at their end
_CLEAR_GAP = 4  # times their spacing
_LEAST_GAP = 0.1  # of their range
_POINTS_OF_A_SCALE = 7
_COMMON = 0.03  # of the rows; a count's greatest value is rarer, and a scale's is not
_WIDE_RANGE = 100


def check_codes(columns: Sequence[Column]) -> Iterator[Finding]:
    """Of the columns as they were observed."""
    for column in columns:
        if column.labels or not (codes := find_codes(column)):
            continue
        rows = int(np.isin(column.values, codes).sum())
        shown = [int(code) if code.is_integer() else code for code in codes]
        yield warning(
            f"Column {column.name!r} holds {' and '.join(map(str, shown))} in {rows:,} "
            "of its rows, apart from its other values. That looks like a code for a "
            "missing answer, but was used as an amount.",
            Remedy("If it is one, say so", na_in=[column.name, *shown]),
        )


def find_codes(column: Column) -> list[float]:
    low, high = column.extent
    if not column.complete:
        low = float(np.nanmin(column.values))
        high = float(np.nanmax(column.values))
    may_be_low = low < 0 and (_is_long_code(low) or low in range(-9, 0))
    may_be_high = _is_long_code(high) or high in _SHORT_CODES
    if not (may_be_low or may_be_high):
        return []
    tally = pd.Series(column.values).value_counts(sort=False).sort_index()
    values = tally.index.to_numpy(float)
    counts = tally.to_numpy()

    # Long codes go first, since they would hide the range of the ordinary values.
    first = _long_codes_at_the_top(-values[::-1], counts[::-1]) if may_be_low else 0
    last = len(values) - _long_codes_at_the_top(values[first:], counts[first:])
    first += _small_negative_codes(values[first:last], counts[first:last])
    last -= _codes_above_a_scale(values[first:last], counts[first:last])
    return [*values[:first].tolist(), *values[last:].tolist()]


def _is_long_code(value: float) -> bool:
    return abs(value) > max(_SHORT_CODES) and bool(
        _LONG_CODE.fullmatch(f"{abs(value):.10g}")
    )


def _long_codes_at_the_top(values: Floats, counts: Ints) -> int:
    """How many of the greatest distinct values are codes."""
    written_so = 0
    while written_so < min(_MOST_CODES, len(values) - 2):
        value = values[-1 - written_so]
        if value < 0 or not _is_long_code(value):
            break
        written_so += 1
    for k in range(written_so, 0, -1):
        ordinary = values[:-k]
        gap = values[-k] - ordinary[-1]
        span = np.ptp(ordinary)
        rows = counts[-k:].sum()
        is_heap = _FEWEST_IN_A_HEAP <= rows <= _LARGEST_SHARE * counts.sum()
        spacing = np.diff(ordinary[-_NEAREST_VALUES:]).max()
        if gap > span or (
            is_heap and gap > max(_CLEAR_GAP * spacing, _LEAST_GAP * span)
        ):
            return k
    return 0


def _small_negative_codes(values: Floats, counts: Ints) -> int:
    """Such as −1 and −3, in a column that is otherwise never negative."""
    k = int(np.searchsorted(values, 0))
    codes, ordinary = np.split(values, [k])
    rows = counts[:k].sum()
    if not np.isin(codes, range(-9, 0)).all() or len(ordinary) < 2:
        return 0
    if not _FEWEST_IN_A_HEAP <= rows <= _LARGEST_SHARE * counts.sum():
        return 0
    spacing = np.diff(ordinary[:_NEAREST_VALUES]).max()
    # Real negative values would go on from the others, about as closely spaced.
    skips_values = ordinary[0] - codes[-1] > 2 * spacing
    has_holes = (
        np.ptp(codes) >= k and spacing == 1 and counts[:k].min() >= _FEWEST_ON_A_SCALE
    )
    stops_short = (
        k <= 2
        and ordinary[-1] >= -_WIDE_RANGE * codes[0]
        and rows >= _FEWEST_ON_A_SCALE
    )
    return k if skips_values or has_holes or stops_short else 0


def _codes_above_a_scale(values: Floats, counts: Ints) -> int:
    """Such as 7 and 9, above the answers 1 to 5."""
    points = int((values == values[0] + np.arange(len(values))).sum())
    codes = values[points:]
    is_scale = values[0] in (0, 1) and 2 <= points <= _POINTS_OF_A_SCALE
    if not (is_scale and len(codes) and np.isin(codes, _SHORT_CODES).all()):
        return 0
    rows = counts[points:].sum()
    ends_abruptly = counts[points - 1] >= max(
        _COMMON * counts.sum(), _FEWEST_ON_A_SCALE
    )
    is_heap_at_nine = rows >= _FEWEST_ON_A_SCALE and max(_SHORT_CODES) in codes
    is_apart = codes[0] - values[points - 1] > 2 or is_heap_at_nine
    is_minor = rows <= _LARGEST_SHARE * counts.sum()
    return len(codes) if ends_abruptly and is_apart and is_minor else 0
