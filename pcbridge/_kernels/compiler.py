"""The decorators that compile kernels with numba, and the notice that they are at work.

Python calls a `kernel`. A kernel calls functions that are marked `helper`, `inlined` or
`summing`, which Python cannot call. None of them can allocate an array.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.core import event

from pcbridge._common.notices import announce
from pcbridge._findings.finding import note

Function = TypeVar("Function", bound=Callable[..., object])

# numba invalidates a cached function only when its own file changes, not when a
# kernel that it calls does. A digest of all kernels in the name closes that gap.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))

_OPTIONS = {
    # Without reference counts, threads that share an array do not contend for it.
    "_nrt": False,
    # A division by zero gives an infinity or NaN, and raises nothing.
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it. It runs without the GIL."""
    function.__qualname__ += f"_{_DIGEST:08x}"
    try:
        return _compile(function, cache=True, nogil=True)
    except RuntimeError:  # No folder can be written, not even the user's cache.
        return _compile(function, nogil=True)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A helper for an inner loop, where passing its arrays would cost more than it."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def summing(function: Function) -> Function:
    """A helper whose sums may be taken in any order, which lets them be vectorised."""
    return _compile(function, no_cpython_wrapper=True, fastmath={"reassoc", "contract"})


def _compile(function: Function, **options: object) -> Function:
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


class _Announcer(event.Listener):
    """Tells the user why the first analysis is slow to start."""

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if module.startswith(__package__):
            announce(
                note(
                    "pcbridge is compiling its kernels. This takes some seconds, and "
                    "the result is cached for later runs."
                )
            )

    def on_end(self, compilation: event.Event) -> None:
        """Nothing is said at the end."""


event.register("numba:compile", _Announcer())
