"""The members of one bit set, which is a row of 64-bit words."""

from __future__ import annotations

from pcbridge._common.types import BitSets
from pcbridge._kernels.bits import bit
from pcbridge._kernels.compiler import inlined

WORD_BITS = 64
_WORD_SHIFT = 6  # shifting by this divides by WORD_BITS


@inlined
def contains(members: BitSets, member: int) -> bool:
    return (members[member >> _WORD_SHIFT] & bit(member)) != 0


@inlined
def include(members: BitSets, member: int) -> None:
    members[member >> _WORD_SHIFT] |= bit(member)


@inlined
def exclude(members: BitSets, member: int) -> None:
    members[member >> _WORD_SHIFT] &= ~bit(member)


@inlined
def copy_members(source: BitSets, out: BitSets) -> None:
    """``out[:] = source``, which numba cannot compile without reference counts."""
    for word in range(len(source)):
        out[word] = source[word]
