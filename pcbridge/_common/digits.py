"""How many digits of a number are written."""

from __future__ import annotations

import math

import numpy as np

_DIGITS_OF_WIDTH = 3  # the significant digits to which an interval's width can be read
_DECIMALS_WITHOUT_WIDTH = 3
# Past either of these, a number is written to significant digits, not to decimals.
_MOST_DECIMALS = 8
_HUGE = 1e9
_DIGITS_OF_A_FLOAT = 17
_LARGEST_IN_FULL = 1e20


def written(value: float, width: float, is_ratio: bool) -> str:
    """`value` with enough digits to tell apart the ends of an interval this wide."""
    if math.isinf(value):
        return "infinity"
    if is_ratio and value:  # a ratio near 0 needs its leading digits
        width = min(width, abs(value))
    decimals = _decimals_needed(width)
    if decimals > _MOST_DECIMALS or abs(value) >= _HUGE:
        return _to_significant_digits(value, decimals)
    shown = max(decimals, 0)
    return f"{unsigned_zero(round(value, shown)):.{shown}f}"


def _decimals_needed(width: float) -> int:
    """It is negative if even the units are more than is needed."""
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


def in_full(value: float) -> str:
    """A value of the data. A long code keeps all its digits, and 0.7 stays 0.7."""
    value = float(value) + 0.0
    if value.is_integer() and abs(value) < _LARGEST_IN_FULL:
        return f"{value:.0f}"
    if abs(value) < _HUGE and float(np.float32(value)) == value:
        return f"{float(str(np.float32(value))):.12g}"
    return f"{value:.12g}"
