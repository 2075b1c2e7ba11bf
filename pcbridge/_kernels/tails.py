"""Tail probabilities on the log scale, which stay finite where the tails underflow."""

from __future__ import annotations

import math

from pcbridge._kernels.compiler import helper

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@helper
def _beta_fraction(x: float, a: float, b: float) -> float:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22)."""
    # The convergent before `value`, scaled so that the denominator of `value` is 1.
    numerator, denominator, value = 0.0, 1.0, 1.0
    for m in range(100_000):
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        numerator, denominator = value + odd * numerator, 1.0 + odd * denominator
        scale, previous = 1.0 / (denominator + even), value
        value = (numerator + even * value) * scale
        numerator, denominator = numerator * scale, denominator * scale
        if not abs(value - previous) > 1e-14 * abs(value):
            break
    return value


@helper
def log_beta_tail(log_x: float, a: float, b: float) -> float:
    """The log of the chance that a Beta(a, b) variable is below x."""
    x, rest = math.exp(log_x), -math.expm1(log_x)
    if not rest > 0:
        return 0.0
    front = a * log_x + b * math.log(rest)
    front += math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    if x < (a + 1) / (a + b + 2):
        return front + math.log(_beta_fraction(x, a, b) / a)
    return math.log1p(-math.exp(front) * _beta_fraction(rest, b, a) / b)


@helper
def _log_normal_tail(z: float) -> float:
    if z < 35:
        return math.log(0.5 * math.erfc(z * math.sqrt(0.5)))
    s = 1.0 / (z * z)
    series = 1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))
    return math.log(series / z) - 0.5 * z * z - _LOG_ROOT_TWO_PI


@helper
def two_sided_z(log_p: float) -> float:
    """The z ≥ 0 whose two-sided p-value has this logarithm, by Newton's method."""
    target = log_p - math.log(2.0)
    t = math.sqrt(-2 * target)
    z = t - (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t))  # A&S 26.2.22
    for _ in range(3):
        tail = _log_normal_tail(z)
        z += (tail - target) * math.exp(tail + 0.5 * z * z + _LOG_ROOT_TWO_PI)
    return max(z, 0.0)
