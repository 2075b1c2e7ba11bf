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
# Such as 93, which needs one of those beside it; and 555 and 994, which need a heap.
_RARER_CODE = re.compile(r"([1-5])\1{2,}|9+[0-4]")
_SHORT_CODES = (7, 8, 9)
_NEGATIVE_CODES = range(-21, 0)  # as in the large household panels
_MOST_CODES = 6
_LARGEST_OF_TWO_DIGITS = 99

_FEWEST_IN_A_HEAP = 3
_FEWEST_ON_A_SCALE = 5
_LARGEST_SHARE = 0.4  # of the rows, for a code that only a heap betrays
_NEAREST_VALUES = 8  # that show how closely the ordinary values lie at their end
_CLEAR_GAP = 4  # times their spacing
_LEAST_GAP = 0.1  # of their range
_GAP_TO_A_NINE = 0.25  # of their range, for amounts that are not whole numbers
_POINTS_OF_A_SCALE = 7
_COMMON = 0.03  # of the rows; a count's greatest value is rarer, and a scale's is not
_WIDE_RANGE = 100
_LARGEST_SINGLE = 1e7  # with a fraction, in single precision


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
    may_be_low = low < 0 and (_is_long_code(low) or low in _NEGATIVE_CODES)
    may_be_high = _is_long_code(high) or high in _SHORT_CODES
    if not (may_be_low or may_be_high):
        return []
    tally = pd.Series(column.values).value_counts(sort=False).sort_index()
    values = tally.index.to_numpy(float)
    counts = tally.to_numpy()

    # Long codes go first, since they would hide the range of the ordinary values.
    first = _long_codes_at_the_top(-values[::-1], counts[::-1]) if may_be_low else 0
    last = len(values) - _long_codes_at_the_top(values[first:], counts[first:])
    first += _nine_above_amounts(-values[first:last][::-1], counts[first:last][::-1])
    last -= _nine_above_amounts(values[first:last], counts[first:last])
    first += _small_negative_codes(values[first:last], counts[first:last])
    last -= _codes_above_a_scale(values[first:last], counts[first:last])
    return [*values[:first].tolist(), *values[last:].tolist()]


def _is_long_code(value: float) -> bool:
    return _is_written_as(_LONG_CODE, value) or _is_written_as(_RARER_CODE, value)


def _is_written_as(pattern: re.Pattern[str], value: float) -> bool:
    """In single precision, 99.9 is stored as 99.900002."""
    size = abs(value)
    is_single = size < _LARGEST_SINGLE and float(np.float32(size)) == size
    text = f"{size:.7g}" if is_single and not size.is_integer() else f"{size:.10g}"
    return size > max(_SHORT_CODES) and bool(pattern.fullmatch(text))


def _long_codes_at_the_top(values: Floats, counts: Ints) -> int:
    """How many of the greatest distinct values are codes."""
    written_so = 0
    while written_so < min(_MOST_CODES, len(values) - 2):
        value = values[-1 - written_so]
        if value < 0 or not _is_long_code(value):
            break
        written_so += 1
    for k in range(written_so, 0, -1):
        ordinary, codes = np.split(values, [len(values) - k])
        gap = codes[0] - ordinary[-1]
        span = np.ptp(ordinary)
        # The year 99 is far from 92 and 95, but not for its size.
        is_far = gap > max(span, _LEAST_GAP * codes[0])
        is_heap = _is_heap(counts[-k:], counts, _FEWEST_IN_A_HEAP)
        if any(_is_written_as(_LONG_CODE, code) for code in codes):
            if is_far or (is_heap and _is_clear(gap, ordinary, _LEAST_GAP)):
                return k
        elif is_far and is_heap and codes[0] > _LARGEST_OF_TWO_DIGITS:
            return k
    return 0


def _is_heap(of_codes: Ints, counts: Ints, fewest: int) -> bool:
    """Whether the codes have several rows, but not most."""
    return bool(fewest <= of_codes.sum() <= _LARGEST_SHARE * counts.sum())


def _is_clear(gap: float, ordinary: Floats, share_of_range: float) -> bool:
    spacing = np.diff(ordinary[-_NEAREST_VALUES:]).max()
    return bool(gap > max(_CLEAR_GAP * spacing, share_of_range * np.ptp(ordinary)))


def _nine_above_amounts(values: Floats, counts: Ints) -> int:
    """Such as 9 above z-scores, perhaps with 7 and 8."""
    k = int(np.isin(values[-len(_SHORT_CODES) :], _SHORT_CODES).sum())
    ordinary, codes = np.split(values, [len(values) - k])
    if not k or codes[-1] != max(_SHORT_CODES) or len(ordinary) < _NEAREST_VALUES:
        return 0
    is_clear = _is_clear(codes[0] - ordinary[-1], ordinary, _GAP_TO_A_NINE)
    is_heap = _is_heap(counts[-k:], counts, _FEWEST_ON_A_SCALE)
    return k if is_clear and is_heap else 0


def _small_negative_codes(values: Floats, counts: Ints) -> int:
    """Such as −1 and −3, in a column that is otherwise never negative."""
    k = int(np.searchsorted(values, 0))
    codes, ordinary = np.split(values, [k])
    rows = counts[:k].sum()
    if not np.isin(codes, _NEGATIVE_CODES).all() or len(ordinary) < 2:
        return 0
    if not _is_heap(counts[:k], counts, _FEWEST_IN_A_HEAP):
        return 0
    if codes[-1] < -max(_SHORT_CODES):  # The lower ones only come beside the others.
        return 0
    spacing = np.diff(ordinary[:_NEAREST_VALUES]).max()
    # Real negative values would go on from the others, about as closely spaced.
    skips_values = ordinary[0] - codes[-1] > 2 * spacing
    is_common = counts[:k].min() >= _FEWEST_ON_A_SCALE
    has_holes = np.ptp(codes) >= k and spacing == 1 and is_common
    # A scale that leaves out its middle reaches as far down as up.
    is_lopsided = ordinary[-1] > -codes[0]
    skips_zero = ordinary[0] == spacing == 1 and is_lopsided and is_common
    is_wide = ordinary[-1] >= -_WIDE_RANGE * codes[0]
    stops_short = k <= 2 and is_wide and rows >= _FEWEST_ON_A_SCALE
    return k if skips_values or has_holes or skips_zero or stops_short else 0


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
