"""Conditioning a covariance matrix on blocks of its columns, and Wilks' Λ.

A stack has the shape (layers, columns, columns). Each layer is the covariance matrix of
the layer before, given one more block. Only lower triangles are read or written.
"""

from __future__ import annotations

from pcbridge._common.types import Floats
from pcbridge._kernels.compiler import inlined

LAYERS_FOR_LAMBDA = 2  # `wilks_lambda` overwrites so many after the one that it reads.


@inlined
def wilks_lambda(stack: Floats, depth: int, first: int, second: int) -> float:
    """Λ between the `first` columns of ``stack[depth]`` and the `second` after them.

    For blocks A and B, Λ = det cov(A | B) / det cov(A). It is 1 if they are
    uncorrelated, and 1 − R² if A is one column. It is quickest with the narrower block
    first.
    """
    condition_on(stack, depth, first, first + second)
    if first == 1:
        return stack[depth + 1, 0, 0] / stack[depth, 0, 0]
    # The order matters: the second call overwrites the layer that the first one reads.
    residual_determinant = condition_on(stack, depth + 1, 0, first)
    total_determinant = condition_on(stack, depth, 0, first)
    return residual_determinant / total_determinant


@inlined
def condition_on(stack: Floats, depth: int, low: int, high: int) -> float:
    """Condition the columns below `low` on those from `low` up to `high`.

    It reads ``stack[depth]``, writes ``stack[depth + 1]``, and returns the determinant
    of the block that was conditioned on. The block's columns v are taken from last to
    first, each by

        cov(a, b | v) = cov(a, b) − cov(a, v) cov(b, v) / var(v),

    and the determinant is the product of those variances.
    """
    source = depth
    determinant = 1.0
    for v in range(high - 1, low - 1, -1):
        variance = stack[source, v, v]
        determinant *= variance
        inverse_variance = 1.0 / variance
        for a in range(v):
            slope = stack[source, v, a] * inverse_variance
            for b in range(a + 1):
                explained = slope * stack[source, v, b]
                stack[depth + 1, a, b] = stack[source, a, b] - explained
        source = depth + 1  # The block's further columns work in place.
    return determinant
