"""Tail probabilities on the log scale, which stay finite where the tails underflow.

They turn Wilks' Λ into a p-value, and that into a z. DLMF is the NIST Digital Library
of Mathematical Functions, and A&S is Abramowitz and Stegun's handbook.
"""

from __future__ import annotations

import math

from pcbridge._kernels.compiler import helper

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_MOST_FRACTION_STEPS = 100_000
_FRACTION_TOLERANCE = 1e-14  # relative
_NEWTON_STEPS = 3  # The first guess is within 0.003, and each step squares the error.
_SERIES_FROM = 35  # A little past this z, the normal tail underflows.


@helper
def log_beta_tail(log_x: float, a: float, b: float) -> float:
    """The log of the chance I_x(a, b) that a Beta(a, b) variable is below x.

    I_x(a, b) = xᵃ (1 − x)ᵇ / (a B(a, b)) times a continued fraction, which converges
    quickly for x < (a + 1) / (a + b + 2). For larger x, I_x(a, b) = 1 − I_{1−x}(b, a).
    """
    x = math.exp(log_x)
    complement = -math.expm1(log_x)
    if not complement > 0:
        return 0.0
    log_front = a * log_x + b * math.log(complement)
    log_front += math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    if x < (a + 1) / (a + b + 2):
        return log_front + math.log(_beta_fraction(x, a, b) / a)
    return math.log1p(-math.exp(log_front) * _beta_fraction(complement, b, a) / b)


@helper
def _beta_fraction(x: float, a: float, b: float) -> float:
    """1 / (1 + d₁ / (1 + d₂ / (1 + ...))) of DLMF 8.17.22, two terms at a step."""
    value = 1.0
    # The convergent before `value`, scaled so that the denominator of `value` is 1.
    numerator = 0.0
    denominator = 1.0
    for m in range(_MOST_FRACTION_STEPS):
        d_odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        d_even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        previous = value
        numerator = previous + d_odd * numerator
        denominator = 1.0 + d_odd * denominator
        scale = 1.0 / (denominator + d_even)
        value = (numerator + d_even * previous) * scale
        numerator *= scale
        denominator *= scale
        # Written so that a NaN also ends the loop.
        if not abs(value - previous) > _FRACTION_TOLERANCE * abs(value):
            break
    return value


@helper
def two_sided_z(log_p: float) -> float:
    """The z ≥ 0 whose two-sided p-value has this logarithm.

    Newton's method solves log Φ(−z) = log(p / 2). The slope is −φ(z) / Φ(−z).
    """
    target = log_p - math.log(2.0)
    z = _rough_upper_quantile(target)
    for _ in range(_NEWTON_STEPS):
        log_tail = _log_normal_tail(z)
        tail_over_density = math.exp(log_tail + 0.5 * z * z + _LOG_ROOT_TWO_PI)
        z += (log_tail - target) * tail_over_density
    return max(z, 0.0)


@helper
def _rough_upper_quantile(log_tail: float) -> float:
    """The z with this log Φ(−z), by the rational approximation A&S 26.2.22."""
    t = math.sqrt(-2 * log_tail)
    return t - (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t))


@helper
def _log_normal_tail(z: float) -> float:
    """log Φ(−z). Far out, Φ(−z) = φ(z) / z · (1 − 1/z² + 3/z⁴ − ...): A&S 26.2.12."""
    if z < _SERIES_FROM:
        return math.log(0.5 * math.erfc(z * math.sqrt(0.5)))
    s = 1.0 / (z * z)
    series = 1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))
    return math.log(series / z) - 0.5 * z * z - _LOG_ROOT_TWO_PI
