"""The compiled engine: threads that share one cache of decision bounds."""

from __future__ import annotations

import ctypes
import itertools
from typing import Any, Iterator

import numpy as np

from pcbridge import _limits
from pcbridge._errors import TooLarge
from pcbridge._kernels.bits import words
from pcbridge._kernels.decisions import DONE, PROBES, STOP, Tester
from pcbridge._kernels.fisher import fisher_scratch
from pcbridge._kernels.meek import edges_scratch
from pcbridge._kernels.search import search_runs
from pcbridge._kernels.skeleton import Plan, Scratch
from pcbridge._progress import Progress, on_threads
from pcbridge._search.job import RULES, Search
from pcbridge._statistics.sources import Callback, Statistics
from pcbridge._types import Array

_CACHE_SLOTS = 1 << 20  # 24 bytes each
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


def search_natively(
    search: Search, n_jobs: int = 1, progress: bool = False, limit: int | None = None
) -> tuple[Array, Array]:
    """Each run's graph, and the number of tests that tpc makes in it."""
    size, first = search.size, search.statistics_of(0)
    if limit is None:
        in_python = isinstance(first, Callback)
        limit = _limits.TESTS_IN_PYTHON if in_python else _limits.TESTS_NATIVE
    graphs = np.empty((search.runs, size, size), np.int8)
    calls = np.empty(search.runs, np.int64)
    plan = _plan(search, limit)
    # Per-call draws are one stream, run after run.
    count = 1 if search.draws.per_call else min(n_jobs, search.runs)
    cache = _cache(search)
    workers = [
        _Worker(search, plan, cache if search.shared else cache.copy(), graphs, calls)
        for _ in range(count)
    ]
    workers[0].run(first, 0, 0)  # compile here, where Ctrl-C is heard
    step = search.runs if count == 1 else min(64, max(1, search.runs // (16 * count)))
    starts = itertools.count(0, step if search.shared else 1)

    def stop() -> None:
        for worker in workers:
            worker.tester.state[STOP] = 1

    with Progress("Searching", search.runs, progress) as bar:
        on_threads(
            lambda worker: worker.work(starts, step if search.shared else 1),
            workers,
            count,
            stop,
            lambda: bar.show(sum(int(w.tester.state[DONE]) for w in workers)),
        )
    return graphs, calls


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


def _cache(search: Search) -> Array:
    """Room for twice the number of possible tests, up to a fixed size."""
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
        self, search: Search, plan: Plan, cache: Array, graphs: Array, calls: Array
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
        self.tester = Tester(
            np.empty((0, 0)),
            0,
            0,
            float(search.threshold),
            float(search.draws.cut),
            stream,
            state,
            cache,
            _apart(size + 4),
            *fisher_scratch(size),
            _apart(4),
        )
        square, sets = (size, size), (size, size, words(size))
        self._scratch = Scratch(
            np.empty((size, size + 1), np.int64),
            *(_apart(size + 1) for _ in range(5)),  # type: ignore[call-arg]
            np.empty(square, bool),
            np.zeros(sets, np.int64),
            np.zeros(sets, np.int64),
            np.empty(square, bool),
        )
        self._edges, self._everything = edges_scratch(size), np.ones(size, bool)

    def work(self, starts: Iterator[int], step: int) -> None:
        for start in starts:
            if start >= self._search.runs or self.tester.state[STOP]:
                return
            if not self._search.shared:
                self.tester.cache[:] = 0
                self.tester.held[:] = -1
            self.run(self._search.statistics_of(start), start, start + step)

    def run(self, statistics: Statistics, start: int, end: int) -> None:
        if isinstance(statistics, Callback):
            self._statistics, callback = statistics, _C_FUNCTION(self._answer)
            tester = self.tester._replace(callback=_address(callback))
        else:
            tester = self.tester._replace(
                correlation=statistics.correlation, rows=statistics.n
            )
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
            raise TooLarge(_too_many_tests(self._plan.max_calls, self._search.rule))

    def _answer(self, _: int) -> int:
        """Called by the kernel. An exception cannot cross it, so it waits here."""
        i, j, size, *members = self.tester.test.tolist()
        try:
            self.tester.factor[0, 0] = self._statistics.one(i, j, tuple(members[:size]))
        except BaseException as error:
            self._error = error
            self.tester.state[STOP] = 1
        return 0


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _too_many_tests(limit: int, rule: str) -> str:
    remedy = (
        "Lower max_conditioning"
        if rule == "sepset"
        else f"The {rule} rule tries every subset of a variable's neighbours, whatever "
        "max_conditioning says. Use rule='sepset' with max_conditioning=3 on the "
        "native engine"
    )
    return (
        f"One run needs more than {limit:,} tests, which is the limit, because some "
        f"variables keep many neighbours. {remedy}, or thin the graph with a larger "
        "c_star, more tiers or fewer columns, or use the Orders method."
    )
