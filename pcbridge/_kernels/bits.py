"""Bit sets of any size, as rows of 64-bit words, and calls by address."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pcbridge._common.types import Array
from pcbridge._kernels.compiler import helper


def words(size: int) -> int:
    """The number of words in a set of `size` possible members."""
    return (size + 63) >> 6


def unpack(sets: Array, size: int) -> Array:
    """Rows of words as rows of `size` booleans."""
    octets = np.ascontiguousarray(sets, dtype="<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=size, bitorder="little").view(bool)


def pack(flags: Array) -> Array:
    """Rows of booleans as rows of words."""
    count, size = flags.shape
    octets = np.zeros((count, 8 * words(size)), np.uint8)
    octets[:, : (size + 7) >> 3] = np.packbits(flags, axis=1, bitorder="little")
    return octets.view("<i8")


@intrinsic
def lowest(typing_context: Any, word: Any) -> Any:
    """The position of the lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.int64), generate


@intrinsic
def call(typing_context: Any, address: Any, argument: Any) -> Any:
    """Call the C function ``int64 f(int64)`` at `address`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        pointer = ir.FunctionType(word, [word]).as_pointer()
        return builder.call(builder.inttoptr(args[0], pointer), [args[1]])

    return types.int64(types.int64, types.int64), generate


@helper
def bit(member: int) -> int:
    """The bit of `member` within its word, which is word ``member >> 6``."""
    return 1 << (member & 63)


@helper
def has(sets: Array, row: int, member: int) -> bool:
    return (sets[row, member >> 6] >> (member & 63)) & 1 != 0
