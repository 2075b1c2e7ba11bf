"""Work on threads that Ctrl-C can stop."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

_SECONDS_BETWEEN_TICKS = 0.1


def on_threads(
    work: Callable[[Item], Value],
    items: Sequence[Item],
    n_jobs: int,
    stop: Callable[[], None] = lambda: None,
    tick: Callable[[], None] = lambda: None,
) -> list[Value]:
    """Map `work` over `items` while the calling thread stays free for Ctrl-C.

    `stop` must make running work end soon. `tick` is called as the work goes on.
    """
    with ThreadPoolExecutor(max(1, min(n_jobs, len(items)))) as pool:
        futures = []
        try:
            for item in items:
                futures.append(pool.submit(work, item))
            pending = set(futures)
            while pending:
                done, pending = wait(pending, _SECONDS_BETWEEN_TICKS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                tick()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            stop()
            raise
    return [future.result() for future in futures]
