"""Progress bars, notices, and work on threads that Ctrl-C can stop."""

from __future__ import annotations

import logging
import sys
import time
import warnings
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, Callable, Sequence, TypeVar

T = TypeVar("T")
R = TypeVar("R")

log = logging.getLogger("pcbridge")
_announced: set[str] = set()


def announce(message: str) -> None:
    """Tell the user now, once a process, through the ``pcbridge`` logger."""
    if message not in _announced:
        _announced.add(message)
        log.warning(message)


def was_announced(message: str) -> bool:
    return message in _announced


class Progress:
    """A bar on a terminal or in a notebook, shown once the work has taken a second."""

    def __init__(self, what: str, total: int, shown: bool = True) -> None:
        self._settings = {"desc": what, "total": total, "leave": False}
        self._shown = shown and (_on_terminal() or "ipykernel" in sys.modules)
        self._start = time.monotonic()
        self._bar: Any = None

    def show(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._shown and time.monotonic() - self._start > 1:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # a notebook without widgets gets text
                from tqdm.auto import tqdm
            self._bar = tqdm(initial=done, **self._settings)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()


def _on_terminal() -> bool:
    return bool(getattr(sys.stderr, "isatty", lambda: False)())


def on_threads(
    work: Callable[[T], R],
    items: Sequence[T],
    n_jobs: int,
    stop: Callable[[], None] = lambda: None,
    tick: Callable[[], None] = lambda: None,
) -> list[R]:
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
                done, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                tick()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            stop()
            raise
    return [future.result() for future in futures]


def map_with_progress(
    what: str, work: Callable[[T], R], items: Sequence[T], n_jobs: int, shown: bool
) -> list[R]:
    """Map `work` over short jobs, on threads and under a bar."""
    finished: list[None] = []

    def counted(item: T) -> R:
        value = work(item)
        finished.append(None)
        return value

    with Progress(what, len(items), shown) as bar:
        return on_threads(counted, items, n_jobs, tick=lambda: bar.show(len(finished)))
