"""Sharing the runs of a compiled search among threads.

Each thread takes the next batch of runs when it is free. A run's noise depends only on
its number, so the graphs do not depend on which thread makes which.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from pcbridge._common.progress import on_threads
from pcbridge._independence.interface import Statistics
from pcbridge._methods.pc.native_space import make_cache, make_plan
from pcbridge._methods.pc.native_worker import NativeRuns, Worker
from pcbridge._methods.pc.search import Search

# Many batches let the threads end together, and large ones save calls from Python.
_BATCHES_PER_THREAD = 16
_LARGEST_BATCH = 64


class Team:
    """The workers of one search, one for each thread, with their kernel compiled.

    `statistics` are those of the first run, and `limit` is on the tests of any run.
    """

    def __init__(
        self, search: Search, statistics: Statistics, limit: int, n_jobs: int
    ) -> None:
        # Per-call draws are one stream, run after run.
        threads = 1 if search.draws.per_call else min(n_jobs, search.runs)
        self._batch_size = _batch_size(search, threads)
        self._runs = NativeRuns(
            graphs=np.empty((search.runs, search.size, search.size), np.int8),
            calls=np.empty(search.runs, np.int64),
        )
        plan = make_plan(search, limit)
        cache = make_cache(search, statistics)
        self._workers = [
            Worker(
                search=search,
                statistics=statistics,
                plan=plan,
                # Runs with statistics of their own cannot share their bounds.
                cache=cache if search.runs_share_statistics else cache.copy(),
                out=self._runs,
            )
            for _ in range(threads)
        ]
        # The calling thread compiles, because only that one hears Ctrl-C.
        self._workers[0].compile(statistics)

    @property
    def runs_done(self) -> int:
        return sum(worker.runs_done for worker in self._workers)

    def search(self, report: Callable[[], None]) -> NativeRuns:
        """Make all the runs. The calling thread calls `report` as they go on."""
        first_runs = itertools.count(0, self._batch_size)

        def work(worker: Worker) -> None:
            worker.work(first_runs, self._batch_size)

        on_threads(work, self._workers, len(self._workers), self._stop, report)
        return self._runs

    def _stop(self) -> None:
        for worker in self._workers:
            worker.stop()


def _batch_size(search: Search, threads: int) -> int:
    """The number of runs in one call of the kernel. They must share statistics."""
    if not search.runs_share_statistics:
        return 1
    if threads == 1:
        return search.runs
    even_share = search.runs // (_BATCHES_PER_THREAD * threads)
    return min(_LARGEST_BATCH, max(1, even_share))
