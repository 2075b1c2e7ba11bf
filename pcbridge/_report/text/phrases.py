"""Numbers, intervals and lists of names, as all views write them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from pcbridge._common.types import Name
from pcbridge._numerics.intervals import Intervals
from pcbridge._result.record import Record

MOST_NAMES = 12  # that a sentence lists, unless it must be complete

_MOST_PIECES = 6  # of a confidence set, that are written out
_DIGITS_OF_WIDTH = 3  # the significant digits to which an interval's width can be read
_DECIMALS_WITHOUT_WIDTH = 3
# Past either of these, a number is written to significant digits, not to decimals.
_MOST_DECIMALS = 8
_HUGE = 1e9
_DIGITS_OF_A_FLOAT = 17


def number(value: float, record: Record) -> str:
    """`value` with enough digits to tell the ends of the widest piece apart."""
    decimals = _decimals_needed(value, record)
    if decimals > _MOST_DECIMALS or abs(value) >= _HUGE:
        return _to_significant_digits(value, decimals)
    shown = max(decimals, 0)
    return f"{unsigned_zero(round(value, shown)):.{shown}f}"


def _decimals_needed(value: float, record: Record) -> int:
    """It is negative if even the units are more than is needed."""
    width = max(high - low for low, high in record.answer.intervals)
    is_ratio = bool(record.target.null)
    if is_ratio and value:  # a ratio near 0 needs its leading digits
        width = min(width, abs(value))
    if width > 0:
        return _DIGITS_OF_WIDTH - 1 - _exponent(width)
    return _DECIMALS_WITHOUT_WIDTH


def _to_significant_digits(value: float, decimals: int) -> str:
    needed = _exponent(value) + 1 + decimals
    digits = min(max(needed, 1), _DIGITS_OF_A_FLOAT)
    return f"{unsigned_zero(value):.{digits}g}"


def _exponent(value: float) -> int:
    """The power of ten of the leading digit."""
    return math.floor(math.log10(abs(value))) if value else 0


def unsigned_zero(value: float) -> float:
    """The same value, but −0.0 becomes 0.0, so that it prints without a sign."""
    return value + 0.0


def span(low: float, high: float, record: Record) -> str:
    return f"{number(low, record)} to {number(high, record)}"


def spans(intervals: Intervals, record: Record) -> str:
    """Each piece of a confidence set; or its hull, if there are many."""
    if len(intervals) > _MOST_PIECES:
        lowest, _ = intervals[0]
        _, highest = intervals[-1]
        return f"{span(lowest, highest, record)}, in {len(intervals)} pieces"
    return ", or ".join(span(low, high, record) for low, high in intervals)


def confidence(record: Record) -> str:
    """Such as "95% confidence"."""
    return f"{100 * record.target.level:g}% confidence"


def kind_of_answer(record: Record) -> str:
    kind = "interval" if len(record.answer.intervals) == 1 else "set"
    return f"{confidence(record)} {kind}"


def percent(share: float, *, digits: int) -> str:
    """A share as a percentage, to so many significant digits."""
    return f"{100 * share:.{digits}g}%"


def counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def set_label(names: Iterable[Name], most: int | None = None) -> str:
    """The names joined by commas. Past `most`, two or more are only counted."""
    shown = [str(name) for name in names]
    if most is not None and len(shown) > most + 1:
        return f"{', '.join(shown[:most])} and {len(shown) - most} more"
    return ", ".join(shown) or "nothing"
