"""How much memory this process may use."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

_WHERE_UNKNOWN = 32_000_000_000
# A container's limit, under versions 2 and 1 of Linux's control groups.
_CONTAINER_FILES = (
    "/sys/fs/cgroup/memory.max",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes",
)


def memory_limit() -> int:
    """In bytes: the least of the machine's, the container's and the process's."""
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CONTAINER_FILES:
        with contextlib.suppress(OSError, ValueError):  # it says "max" if there is none
            limits.append(int(Path(name).read_text("ascii")))
    with contextlib.suppress(ImportError):
        import resource

        soft, _ = resource.getrlimit(resource.RLIMIT_AS)
        limits.append(soft)
    return min((limit for limit in limits if limit > 0), default=_WHERE_UNKNOWN)
