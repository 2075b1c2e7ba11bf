"""Progress bars."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from pcbridge._common.notices import forecast
from pcbridge._common.running import Running
from pcbridge._common.threads import Item, Value, on_threads

if TYPE_CHECKING:
    from tqdm import tqdm

_BAR_AFTER = 1  # seconds
_FORECAST_AFTER = 3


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
