"""The compiled engine: its threads, and their working space."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import itertools
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pcbridge._common import limits
from pcbridge._common.notices import forecast
from pcbridge._common.progress import Progress
from pcbridge._common.running import Running
from pcbridge._common.threads import on_threads
from pcbridge._common.types import Array
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy
from pcbridge._independence.interface import Callback, Correlations, Statistics
from pcbridge._kernels.bands import tabulate_bands
from pcbridge._kernels.bits import words
from pcbridge._kernels.decisions import DONE, PROBES, STOP, Tester
from pcbridge._kernels.fisher import Moments, make_workspace
from pcbridge._kernels.meek import edges_scratch
from pcbridge._kernels.search import search_runs
from pcbridge._kernels.skeleton import Plan, Scratch
from pcbridge._methods.pc.search import RULES, Search

_CACHE_SLOTS = 1 << 20  # 24 bytes each
_CACHED_VARIABLES = 16
_MOST_NEIGHBOURS = 31
_TRIAL_TESTS = 200_000
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


def most_tests(search: Search) -> int:
    """The limit on the tests of one run. A wide sparse graph needs about d³ / 10."""
    if isinstance(search.statistics_of(0), Callback):
        return limits.TESTS_IN_PYTHON
    return max(limits.TESTS_NATIVE, search.size**3)


def search_natively(
    search: Search, running: Running = Running(), limit: int | None = None
) -> tuple[Array, Array]:
    """Each run's graph, and the number of tests that tpc makes in it."""
    size, first = search.size, search.statistics_of(0)
    graphs = np.empty((search.runs, size, size), np.int8)
    calls = np.empty(search.runs, np.int64)
    plan = _plan(search, limit or most_tests(search))
    # Per-call draws are one stream, run after run.
    count = 1 if search.draws.per_call else min(running.n_jobs, search.runs)
    cache = _cache(search, first)
    workers = [
        _Worker(
            search, first, plan, cache if search.shared else cache.copy(), graphs, calls
        )
        for _ in range(count)
    ]
    if not getattr(search_runs, "signatures", None):
        workers[0].run(first, 0, 0)  # compile here, where Ctrl-C is heard
    step = search.runs if count == 1 else min(64, max(1, search.runs // (16 * count)))
    starts = itertools.count(0, step if search.shared else 1)
    slow = _SlowTest(search, first) if running.progress else None

    def stop() -> None:
        for worker in workers:
            worker.tester.state[STOP] = 1

    def tick() -> None:
        bar.show(sum(int(worker.tester.state[DONE]) for worker in workers))
        if slow:
            slow.forecast()

    with Progress(
        "Searching", search.runs, running.progress, not isinstance(first, Callback)
    ) as bar:
        work = functools.partial(
            _Worker.work, starts=starts, step=step if search.shared else 1
        )
        on_threads(work, workers, count, stop, tick)
    return graphs, calls


class _SlowTest:
    """The forecast for a test that fits regressions, most of them in the first runs."""

    def __init__(self, search: Search, test: Statistics) -> None:
        self._search, self._start = search, time.monotonic()
        self._test = test if isinstance(test, Callback) and test.stand_in else None

    def forecast(self) -> None:
        test, elapsed = self._test, time.monotonic() - self._start
        if test is None or test.stand_in is None or elapsed < 3 or not test.fitted():
            return
        self._test, quick, needed = None, test.stand_in, set()
        pace = elapsed / test.fitted()

        def record(i: int, j: int, given: tuple[int, ...]) -> float:
            needed.update([(i, given), (j, given)])
            return quick.one(i, j, given)

        trial = replace(
            self._search, statistics=Callback(record, range(self._search.size))
        )
        with contextlib.suppress(TooLarge):  # the real search will say so
            search_natively(
                replace(trial, runs=min(trial.runs, 100)), limit=_TRIAL_TESTS
            )
        advice = Remedy(
            "Splines also allow for curves, and take seconds",
            test="fisher-z",
            splines="all",
        )
        forecast("The search", pace * (len(needed) - test.fitted()), advice)


def _plan(search: Search, limit: int) -> Plan:
    known = search.constraints
    context = known.context[:, None] | known.context
    fixed = known.from_context | known.from_context.T
    start = np.where(context, 2 * fixed, 1).astype(np.int8)
    start[(known.forbidden & known.forbidden.T) | np.eye(search.size, dtype=bool)] = 0
    return Plan(
        known.tiers,
        start,
        known.forbidden | context,
        ~known.allowed,
        RULES.index(search.rule),
        search.largest_set,
        limit,
    )


def _cache(search: Search, statistics: Statistics) -> Array:
    """Room for twice the number of possible tests; none where runs would share few."""
    if isinstance(statistics, Correlations) and not search.draws.per_call:
        repeats = search.shared and search.runs > 1 and search.size <= _CACHED_VARIABLES
        # The bands allow for rounding, but not as much as near-collinearity brings.
        if not repeats and np.linalg.eigvalsh(statistics.moments.correlation)[0] > 1e-9:
            return np.zeros((0, 3), np.int64)
    size = min(search.size, 32)
    wanted = size * (size - 1) << (size - 2) if search.shared else 1
    slots = min(1 << (wanted - 1).bit_length(), _CACHE_SLOTS)
    if search.runs == 1:
        slots = min(slots, 1 << 12)
    return np.zeros((slots + PROBES, 3), np.int64)


def _apart(length: int) -> Array:
    """A small array that shares no cache line with another thread's."""
    return np.zeros(length + 32, np.int64)[16:-16]


class _Worker:
    """One thread's working space, and its way back into Python."""

    def __init__(
        self,
        search: Search,
        first: Statistics,
        plan: Plan,
        cache: Array,
        graphs: Array,
        calls: Array,
    ) -> None:
        size = search.size
        self._search, self._plan = search, plan
        self._graphs, self._calls = graphs, calls
        self._error: BaseException | None = None
        self._statistics: Any = None
        stream = state = 0
        if search.draws.per_call:
            self._twister = search.draws.stream()
            interface = self._twister.ctypes
            stream, state = _address(interface.next_uint64), interface.state_address
        moments = Moments(np.eye(size), np.arange(size + 1), 1.0, 0)
        if isinstance(first, Correlations):
            moments = first.moments
        widths = np.sort(np.diff(moments.starts))
        self.tester = Tester(
            moments,
            0,
            float(search.threshold),
            float(search.draws.cut),
            stream,
            state,
            cache,
            *tabulate_bands(widths, search.threshold, search.draws.cut, not len(cache)),
            _apart(size + 4),
            make_workspace(moments.starts),
            _apart(4),
        )
        square, sets = (size, size), (size, size, words(size))
        # No run within the limit on tests takes the subsets of more neighbours.
        depth, columns = (
            min(size, _MOST_NEIGHBOURS) + 3,
            widths[-_MOST_NEIGHBOURS - 2 :].sum() + widths[-1],
        )
        self._scratch = Scratch(
            np.empty((size, size + 1), np.int64),
            *(_apart(size + 1) for _ in range(7)),  # type: ignore[call-arg]
            np.empty(square, bool),
            np.zeros(sets if search.rule == "sepset" else (0, 0, 0), np.int64),
            np.zeros(sets, np.int64),
            np.empty(square, bool),
            _apart(columns),
            np.empty((depth, columns, columns)),
        )
        self._edges, self._everything = edges_scratch(size), np.ones(size, bool)

    def work(self, starts: Iterator[int], step: int) -> None:
        for start in starts:
            if start >= self._search.runs or self.tester.state[STOP]:
                return
            if not self._search.shared:
                self.tester.cache[:] = 0
                self.tester.work.held[:] = -1
            self.run(self._search.statistics_of(start), start, start + step)

    def run(self, statistics: Statistics, start: int, end: int) -> None:
        if isinstance(statistics, Callback):
            self._statistics, callback = statistics, _C_FUNCTION(self._answer)
            tester = self.tester._replace(callback=_address(callback))
        else:
            tester = self.tester._replace(moments=statistics.moments)
        finished = search_runs(
            tester,
            self._plan,
            self._scratch,
            self._edges,
            self._everything,
            self._search.draws.seed,
            start,
            self._graphs[start:end],
            self._calls[start:end],
        )
        if self._error is not None:
            raise self._error
        if not finished and not tester.state[STOP]:
            raise TooLarge(
                f"One run would need more than {self._plan.max_calls:,} tests, which "
                "is the limit, because some variables keep many neighbours."
            )

    def _answer(self, _: int) -> int:
        """Called by the kernel. An exception cannot cross it, so it waits here."""
        i, j, size, *members = self.tester.test.tolist()
        try:
            self.tester.work.factor[0, 0] = self._statistics.one(
                i, j, tuple(members[:size])
            )
        except BaseException as error:
            self._error = error
            self.tester.state[STOP] = 1
        return 0


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0
