"""Tests in a table with blocks, where a category or a spline has several columns.

The p + q columns of the two tested variables are regressed on the columns of S, one
column at a time. Their residual covariance matrix gives Wilks' Λ, which
``determinants.py`` defines, and Rao's F gives its p-value.

Row r of `Workspace.factor` belongs to the design column ``Workspace.columns[r]``. The
first p + q rows, which are the tested columns', are not used. For a column of S,

    [r, t], t < p + q        is its covariance with tested column t, given the columns
                             of S before r;
    [r, s], p + q ≤ s < r    is its covariance with column s of S, given those before s;
    [r, r]                   is 1 / its variance, given the columns of S before r.

This is a Cholesky factor without its square roots, which saves taking them.

DLMF is the NIST Digital Library of Mathematical Functions, and A&S is Abramowitz and
Stegun's handbook.
"""

from __future__ import annotations

import math

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.determinants import wilks_lambda
from pcbridge._kernels.hypotheses import MEMBERS, SET_SIZE, Workspace, hold

_SMALLEST_LAMBDA = 1e-300  # Rounding can take Λ to 0 or below, where it has no log.


@inlined
def condition_blocks(
    correlation: Floats, starts: Ints, test: Ints, work: Workspace, tested: int
) -> int:
    """Fill ``work.residuals`` up to layer |S|, and return the factor's first free row.

    ``work.columns`` must begin with the tested columns, of which there are `tested`.
    """
    shared = hold(test, work.held)
    if shared == 0:
        load_correlations(correlation, work.columns, tested, work.residuals)
    row = tested
    for place in range(shared):
        member = test[MEMBERS + place]
        row += starts[member + 1] - starts[member]
    for place in range(shared, test[SET_SIZE]):
        member = test[MEMBERS + place]
        row = add_member(correlation, starts, work, tested, place, row, member)
    return row


@inlined
def load_correlations(
    correlation: Floats, columns: Ints, count: int, stack: Floats
) -> None:
    """Put the correlations of the first `count` columns into ``stack[0]``."""
    for a in range(count):
        for b in range(a + 1):
            stack[0, a, b] = correlation[columns[a], columns[b]]


@inlined
def add_member(
    correlation: Floats,
    starts: Ints,
    work: Workspace,
    tested: int,
    place: int,
    row: int,
    member: int,
) -> int:
    """Make `member` the one at this place of S, and fill ``residuals[place + 1]``.

    Its columns take the factor's rows from `row` on. The next free row is returned.
    """
    source = place
    for column in range(starts[member], starts[member + 1]):
        work.columns[row] = column
        inverse_variance = _fill_row(correlation, work, tested, row, column)
        for a in range(tested):
            slope = work.factor[row, a] * inverse_variance
            for b in range(a + 1):
                explained = slope * work.factor[row, b]
                work.residuals[place + 1, a, b] = (
                    work.residuals[source, a, b] - explained
                )
        source = place + 1  # The member's further columns work in place.
        row += 1
    return row


@inlined
def _fill_row(
    correlation: Floats, work: Workspace, tested: int, row: int, column: int
) -> float:
    """Regress `column` on those of S before it. Return 1 / its residual variance."""
    factor = work.factor
    for earlier in range(row):
        factor[row, earlier] = correlation[work.columns[earlier], column]
    variance = 1.0
    for earlier in range(tested, row):
        slope = factor[row, earlier] * factor[earlier, earlier]
        variance -= slope * factor[row, earlier]
        for a in range(tested):
            factor[row, a] -= slope * factor[earlier, a]
        for later in range(earlier + 1, row):
            factor[row, later] -= slope * factor[later, earlier]
    inverse_variance = 1.0 / variance
    factor[row, row] = inverse_variance
    return inverse_variance


@inlined
def correlation_or_lambda(stack: Floats, depth: int, p: int, q: int) -> float:
    """The association of the first p columns of ``stack[depth]`` with the next q ≥ p.

    It is the correlation if both are single columns, and otherwise Wilks' Λ.
    """
    if q > 1:
        return wilks_lambda(stack, depth, p, q)
    return stack[depth, 1, 0] / math.sqrt(stack[depth, 0, 0] * stack[depth, 1, 1])


@helper
def wilks_z(wilks: float, free: int, p: int, q: int, efficiency: float) -> float:
    """The z ≥ 0 whose two-sided p-value is that of Wilks' Λ, by Rao's F (1951).

    `free` is the number of rows less the number of columns of S. With

        t = √((p²q² − 4) / (p² + q² − 5)), or 1 if pq ≤ 2,
        df₁ = pq,    df₂ = (free − (p + q + 3) / 2) t − pq / 2 + 1,

    Λ^(1/t) is Beta(df₂ / 2, df₁ / 2) under independence: exactly if p or q is at most
    2, and otherwise nearly. Small values speak against it. Where the rows are worth
    only a share of their number, log Λ is first multiplied by that `efficiency`.
    """
    t = math.sqrt((p * p * q * q - 4) / (p * p + q * q - 5)) if p * q > 2 else 1.0
    df1 = p * q
    df2 = (free - (p + q + 3) / 2) * t - df1 / 2 + 1
    log_x = efficiency * math.log(max(wilks, _SMALLEST_LAMBDA)) / t
    return _two_sided_z(_log_beta_tail(log_x, df2 / 2, df1 / 2))


# Tail probabilities on the log scale, which stay finite where the tails underflow.

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_MOST_FRACTION_STEPS = 100_000
_FRACTION_TOLERANCE = 1e-14  # relative
_NEWTON_STEPS = 3  # The first guess is within 0.003, and each step squares the error.
_SERIES_FROM = 35  # A little past this z, the normal tail underflows.


@helper
def _log_beta_tail(log_x: float, a: float, b: float) -> float:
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
def _two_sided_z(log_p: float) -> float:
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
