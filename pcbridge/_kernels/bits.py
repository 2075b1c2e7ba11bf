"""Sets of variables as rows of 64-bit words.

Variable v is bit v mod 64 of word v div 64. So ``&`` intersects two sets 64 variables
at a time, ``|`` unites them, and ``word &= word - 1`` removes a word's lowest member.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing import Signature
from numba.extending import intrinsic

from pcbridge._common.types import BitSets, Flags, Ints
from pcbridge._kernels.compiler import helper, inlined

_LOG_WORD_BITS = 6
WORD_BITS = 1 << _LOG_WORD_BITS
_BYTE_BITS = 8
_WORD_BYTES = WORD_BITS // _BYTE_BITS
_WORD = "<i8"  # The lowest byte comes first, on any machine.

# What numba asks of an intrinsic: its types, and a function that writes its code.
Intrinsic = tuple[Signature, Callable[..., ir.Value]]


def words(size: int) -> int:
    """The number of words in a set of `size` possible members."""
    return (size + WORD_BITS - 1) // WORD_BITS


def pack(flags: Flags) -> BitSets:
    """Flags of shape (sets, size) as words of shape (sets, words(size))."""
    count, size = flags.shape
    packed = np.packbits(flags, axis=1, bitorder="little")
    padded = np.zeros((count, _WORD_BYTES * words(size)), np.uint8)
    padded[:, : packed.shape[1]] = packed
    return padded.view(_WORD)


def unpack(sets: Ints, size: int) -> Flags:
    """Words of shape (sets, words(size)) as flags of shape (sets, size)."""
    as_bytes = np.ascontiguousarray(sets, dtype=_WORD).view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=size, bitorder="little").view(bool)


@inlined
def contains(members: BitSets, member: int) -> bool:
    return (members[member >> _LOG_WORD_BITS] & bit(member)) != 0


@inlined
def include(members: BitSets, member: int) -> None:
    members[member >> _LOG_WORD_BITS] |= bit(member)


@inlined
def exclude(members: BitSets, member: int) -> None:
    members[member >> _LOG_WORD_BITS] &= ~bit(member)


@inlined
def copy_members(source: BitSets, out: BitSets) -> None:
    """``out[:] = source``, which numba cannot compile without reference counts."""
    for word in range(len(source)):
        out[word] = source[word]


@helper
def has(sets: BitSets, row: int, member: int) -> bool:
    """Whether the set in this row has `member`."""
    return (sets[row, word_of(member)] & bit(member)) != 0


@helper
def include_in_row(sets: BitSets, row: int, member: int) -> None:
    """Put `member` into the set in this row."""
    sets[row, word_of(member)] |= bit(member)


@helper
def word_of(member: int) -> int:
    """The position of the word that holds `member`."""
    return member >> _LOG_WORD_BITS


@helper
def bit(member: int) -> int:
    """The bit of `member` within its word."""
    return 1 << (member & (WORD_BITS - 1))


@intrinsic
def lowest(typing_context: object, word: object) -> Intrinsic:
    """``lowest(word)`` is the position of the lowest set bit, in one instruction."""

    def generate(
        context: object,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Sequence[ir.Value],
    ) -> ir.Value:
        zero_is_undefined = ir.Constant(ir.IntType(1), 0)
        return builder.cttz(arguments[0], zero_is_undefined)

    return types.int64(types.int64), generate
