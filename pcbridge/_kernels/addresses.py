"""Calls from a kernel to a C function, of which it is given the address.

An address is a plain integer, so one compiled kernel serves every function.
"""

from __future__ import annotations

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from pcbridge._kernels.bits import Intrinsic


@intrinsic
def call_for_word(
    typing_context: object, address: object, argument: object
) -> Intrinsic:
    """``call_for_word(address, argument)`` calls a function ``int64 f(int64)``."""
    return types.int64(types.int64, types.int64), _generate_call


@intrinsic
def call_for_float(typing_context: object, address: object) -> Intrinsic:
    """``call_for_float(address)`` calls a function ``double f(void)``."""
    return types.float64(types.int64), _generate_call


def _generate_call(
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    arguments: Sequence[ir.Value],
) -> ir.Value:
    """Write the call of the first argument, as an address, on the other arguments."""
    address, *passed = arguments
    returned = context.get_value_type(signature.return_type)
    prototype = ir.FunctionType(returned, [value.type for value in passed])
    return builder.call(builder.inttoptr(address, prototype.as_pointer()), passed)
