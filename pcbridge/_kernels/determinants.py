"""Conditioning a covariance matrix on blocks of its columns, and Wilks' Λ.

Only the lower triangle of a matrix is read or written.
"""

from __future__ import annotations

from pcbridge._common.types import Array
from pcbridge._kernels.compiler import inlined


@inlined
def condition_on(stack: Array, depth: int, low: int, high: int) -> float:
    """Condition the columns below `low` on those from `low` up to `high`.

    It reads ``stack[depth]``, writes ``stack[depth + 1]``, and returns the determinant
    of the block that was conditioned on.
    """
    source, determinant = depth, 1.0
    for pivot in range(high - 1, low - 1, -1):
        determinant *= stack[source, pivot, pivot]
        inverse = 1.0 / stack[source, pivot, pivot]
        for r in range(pivot):
            weight = stack[source, pivot, r] * inverse
            for c in range(r + 1):
                explained = weight * stack[source, pivot, c]
                stack[depth + 1, r, c] = stack[source, r, c] - explained
        source = depth + 1
    return determinant


@inlined
def wilks_lambda(stack: Array, depth: int, first: int, second: int) -> float:
    """Λ between the `first` columns of ``stack[depth]`` and the `second` after them.

    It is quickest with the narrower block first. Two further layers are overwritten.
    """
    condition_on(stack, depth, first, first + second)
    if first == 1:
        return stack[depth + 1, 0, 0] / stack[depth, 0, 0]
    return condition_on(stack, depth + 1, 0, first) / condition_on(
        stack, depth, 0, first
    )
