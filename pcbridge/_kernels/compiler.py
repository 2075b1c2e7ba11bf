"""The decorator that compiles a kernel, caches it on disk and says so."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from pcbridge._common.notices import announce
from pcbridge._findings.finding import note

F = TypeVar("F", bound=Callable[..., Any])

# numba invalidates a cached function only when its own file changes, not when a
# kernel that it calls does. A digest of all kernels in the name closes that gap.
_DIGEST = zlib.crc32(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
)

# Without reference counts (_nrt), threads that share an array do not contend for it.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It runs without the GIL."""
    function.__qualname__ += f"_{_DIGEST:08x}"
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written, not even the user's cache
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


def summing(function: F) -> F:
    """A helper whose sums may be taken in any order, which lets them be vectorised."""
    jit = numba.njit(
        no_cpython_wrapper=True, fastmath={"reassoc", "contract"}, **_OPTIONS
    )
    return cast(F, jit(function))


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A helper for an inner loop, where passing its arrays would cost more than it."""
    jit = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(F, jit(function))


class _Announcer(event.Listener):
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith(__package__):
            announce(
                note(
                    "pcbridge is compiling its kernels. This takes some seconds, and "
                    "the result is cached for later runs."
                )
            )

    def on_end(self, compilation: Any) -> None:
        """Nothing is said at the end."""


event.register("numba:compile", _Announcer())
