"""Progress bars, notices, and work on threads that Ctrl-C can stop."""

from __future__ import annotations

import logging
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

_FORECAST_AFTER = 3  # seconds
_WORTH_A_FORECAST = 10

T = TypeVar("T")
R = TypeVar("R")

log = logging.getLogger("pcbridge")
_announced: set[str] = set()


@dataclass(frozen=True)
class Running:
    """How an analysis is run. Only the seed affects the result."""

    seed: int = 0
    n_jobs: int = 1
    progress: bool = False


def announce(message: str) -> None:
    """Tell the user now, once a process, through the ``pcbridge`` logger."""
    if message not in _announced:
        _announced.add(message)
        log.warning(message)


def was_announced(message: str) -> bool:
    return message in _announced


def duration(seconds: float) -> str:
    for size, unit in ((3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(5, round(seconds / 5) * 5)} seconds"


def forecast(what: str, seconds: float, advice: str = "") -> None:
    """Say how much longer a step will take, if that is long."""
    if seconds > _WORTH_A_FORECAST:
        log.warning(
            f"{what} will take about {duration(seconds)} more. {advice}".strip()
        )


class Progress:
    """A bar on a terminal or in a notebook, shown once the work has taken a second.

    After a few seconds it also logs how long the rest should take.
    """

    def __init__(
        self, what: str, total: int, shown: bool = True, forecasts: bool = True
    ) -> None:
        self._settings: dict[str, Any] = {"desc": what, "total": total, "leave": False}
        self._shown = shown and (_on_terminal() or "ipykernel" in sys.modules)
        self._start = time.monotonic()
        self._bar: Any = None
        self._forecast_due = shown and forecasts

    def show(self, done: int) -> None:
        elapsed = time.monotonic() - self._start
        if self._forecast_due and done and elapsed > _FORECAST_AFTER:
            self._forecast_due = False
            forecast(
                self._settings["desc"], elapsed * (self._settings["total"] / done - 1)
            )
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._shown and elapsed > 1:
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
    what: str,
    work: Callable[[T], R],
    items: Sequence[T],
    running: Running,
    stop: Callable[[], None] = lambda: None,
) -> list[R]:
    """Map `work` over short jobs, on threads and under a bar."""
    finished: list[None] = []

    def counted(item: T) -> R:
        value = work(item)
        finished.append(None)
        return value

    with Progress(what, len(items), running.progress) as bar:
        return on_threads(
            counted, items, running.n_jobs, stop, lambda: bar.show(len(finished))
        )
