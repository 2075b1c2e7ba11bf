"""Long work: on threads that Ctrl-C can stop, and under a bar."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, TypeVar

from pcbridge._common.notices import forecast
from pcbridge._common.running import Running

if TYPE_CHECKING:
    from tqdm import tqdm

Item = TypeVar("Item")
Value = TypeVar("Value")

# In seconds.
_BAR_AFTER = 1
_FORECAST_AFTER = 3
_BETWEEN_TICKS = 0.1


def map_with_progress(
    what: str,
    work: Callable[[Item], Value],
    items: Sequence[Item],
    running: Running,
    stop: Callable[[], None] = lambda: None,
) -> list[Value]:
    """Map `work` over short jobs, on threads and under a bar."""
    finished: list[Item] = []  # appending is safe on threads, and counting is not

    def counted(item: Item) -> Value:
        value = work(item)
        finished.append(item)
        return value

    with Progress(what, len(items), running.progress) as bar:
        return on_threads(
            counted,
            items,
            running.n_jobs,
            stop=stop,
            tick=lambda: bar.show(len(finished)),
        )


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
                done, pending = wait(pending, _BETWEEN_TICKS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                tick()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            stop()
            raise
    return [future.result() for future in futures]


class Progress:
    """A bar on a terminal or in a notebook, shown once the work has taken a second.

    After a few seconds it also logs how long the rest should take.
    """

    def __init__(
        self, what: str, total: int, shown: bool = True, forecasts: bool = True
    ) -> None:
        self._what = what
        self._total = total
        self._shown = shown and (_on_terminal() or "ipykernel" in sys.modules)
        self._forecast_due = shown and forecasts
        self._start = time.monotonic()
        self._bar: tqdm | None = None

    def show(self, done: int) -> None:
        elapsed = time.monotonic() - self._start
        if self._forecast_due and done and elapsed > _FORECAST_AFTER:
            self._forecast_due = False
            forecast(self._what, elapsed * (self._total / done - 1))
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._shown and elapsed > _BAR_AFTER:
            self._bar = self._make_bar(done)

    def _make_bar(self, done: int) -> tqdm:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a notebook without widgets gets text
            from tqdm.auto import tqdm
        return tqdm(initial=done, desc=self._what, total=self._total, leave=False)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _on_terminal() -> bool:
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
