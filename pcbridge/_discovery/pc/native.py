"""The compiled engine: tiered PC-stable in numba, with the same graphs as tpc.

``_kernels/search.py`` has the algorithm. This file shares the runs among threads, makes
the arrays that the kernel cannot allocate for itself, and forecasts a slow test's time.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import itertools
import time
from _ctypes import CFuncPtr
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcbridge._common import limits
from pcbridge._common.notices import forecast
from pcbridge._common.progress import Progress, on_threads
from pcbridge._common.running import Running
from pcbridge._common.types import Ints, Marks
from pcbridge._discovery.independence.interface import (
    Callback,
    Correlations,
    Statistics,
)
from pcbridge._discovery.pc.search import Search
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy
from pcbridge._kernels.bands import tabulate_bands
from pcbridge._kernels.bits import words
from pcbridge._kernels.decisions import (
    NO_ADDRESS,
    RUNS_DONE,
    STATE_SLOTS,
    STOP,
    Tester,
    empty_cache,
    no_cache,
)
from pcbridge._kernels.determinants import LAYERS_FOR_LAMBDA
from pcbridge._kernels.fisher import Moments, make_workspace
from pcbridge._kernels.hypotheses import END_I, END_J, MEMBERS, NO_TEST, SET_SIZE
from pcbridge._kernels.meek import edges_scratch
from pcbridge._kernels.plan import (
    CONSERVATIVE,
    EDGE_TO_TEST,
    FIXED_EDGE,
    MAJORITY,
    MOST_NEIGHBOURS,
    NO_EDGE,
    SEPSET,
    Scratch,
    SearchPlan,
)
from pcbridge._kernels.search import search_runs


class NativeRuns(NamedTuple):
    """What the compiled engine found in each run."""

    graphs: Marks  # of shape (runs, d, d)
    calls: Ints  # the number of tests that tpc makes


def search_natively(
    search: Search, running: Running = Running(), limit: int | None = None
) -> NativeRuns:
    """Each run's graph, and the number of tests that tpc makes in it.

    It raises `TooLarge` if a run needs more tests than `limit`, which is by default
    that of `most_tests`.
    """
    statistics = search.statistics_of(0)
    team = Team(search, statistics, limit or most_tests(search), running.n_jobs)
    slow_test = SlowTestForecast(search, statistics)
    # A test in Python remembers its values, so later runs are quicker than the first.
    pace_is_even = not isinstance(statistics, Callback)
    with Progress("Searching", search.runs, running.progress, pace_is_even) as bar:

        def report() -> None:
            bar.show(team.runs_done)
            if running.progress:
                slow_test.give_when_due()

        return team.search(report)


def most_tests(search: Search) -> int:
    """The limit on the tests of one run. A wide sparse graph needs about d³ / 10."""
    if isinstance(search.statistics_of(0), Callback):
        return limits.TESTS_IN_PYTHON
    return max(limits.TESTS_NATIVE, search.size**3)


# Sharing the runs among threads.

# Many batches let the threads end together, and large ones save calls from Python.
_BATCHES_PER_THREAD = 16
_LARGEST_BATCH = 64

# The C type of a function that takes nothing and returns a z-statistic.
_STATISTIC_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double)


class Team:
    """The workers of one search, one for each thread, with their kernel compiled.

    `statistics` are those of the first run, and `limit` is on the tests of any run.

    Each thread takes the next batch of runs when it is free. A run's noise depends only
    on its number, so the graphs do not depend on which thread makes which. The plan,
    and mostly the cache, are shared. Each thread has its own tester and scratch.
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
        plan = _make_plan(search, limit)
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


class Worker:
    """One thread's working space, and its way back into Python.

    `statistics` are those of the first run. The kernel writes each run into `out`.
    """

    def __init__(
        self,
        search: Search,
        statistics: Statistics,
        plan: SearchPlan,
        cache: Ints,
        out: NativeRuns,
    ) -> None:
        self._search = search
        self._plan = plan
        self._out = out
        self._error: BaseException | None = None
        self._tester = _make_tester(search, statistics, cache)
        self._scratch = _make_scratch(search, self._tester.moments.starts)
        self._edges = edges_scratch(search.size)
        self._everything = np.ones(search.size, bool)
        if search.draws.per_call:
            # The kernel holds only addresses, so this keeps the generator alive.
            self._twister = search.draws.stream()
            interface = self._twister.ctypes
            self._tester = self._tester._replace(
                stream=_address(interface.next_uint64),
                stream_state=interface.state_address,
            )

    @property
    def runs_done(self) -> int:
        return int(self._tester.state[RUNS_DONE])

    def compile(self, statistics: Statistics) -> None:
        """Compile or load the kernel, if that is still to do, by making no runs."""
        if not getattr(search_runs, "signatures", None):
            self._run(statistics, 0, 0)

    def work(self, first_runs: Iterator[int], batch_size: int) -> None:
        """Make batches of runs until none is left. All workers share `first_runs`."""
        for first in first_runs:
            if first >= self._search.runs or self._is_stopped:
                return
            if not self._search.runs_share_statistics:
                self._forget_tests()
            self._run(self._search.statistics_of(first), first, first + batch_size)

    def stop(self) -> None:
        """Make the kernel return soon. Any thread may call this."""
        self._tester.state[STOP] = 1

    @property
    def _is_stopped(self) -> bool:
        return bool(self._tester.state[STOP])

    def _forget_tests(self) -> None:
        """Drop all that was computed from the statistics of another run."""
        self._tester.cache[:] = 0
        self._tester.work.held[:] = NO_TEST

    def _run(self, statistics: Statistics, first: int, end: int) -> None:
        """Make the runs from `first` up to `end`."""
        if isinstance(statistics, Callback):
            # The name keeps the C function alive while the kernel has its address.
            callback = _STATISTIC_FUNCTION(functools.partial(self._answer, statistics))
            tester = self._tester._replace(callback=_address(callback))
        else:
            tester = self._tester._replace(moments=statistics.moments)
        finished = search_runs(
            tester,
            self._plan,
            self._scratch,
            self._edges,
            self._everything,
            self._search.draws.seed,
            first,
            self._out.graphs[first:end],
            self._out.calls[first:end],
        )
        if self._error is not None:
            raise self._error
        if not finished and not self._is_stopped:
            raise TooLarge(
                f"One run would need more than {self._plan.max_calls:,} tests, which "
                "is the limit, because some variables keep many neighbours."
            )

    def _answer(self, statistics: Callback) -> float:
        """The z of the test at hand, for the kernel.

        An exception cannot cross the kernel, so it stops the search and waits in
        `_error`. The value that is then returned does not matter.
        """
        test = self._tester.test.tolist()
        given = tuple(test[MEMBERS : MEMBERS + test[SET_SIZE]])
        try:
            return statistics.one(test[END_I], test[END_J], given)
        except BaseException as error:
            self._error = error
            self.stop()
            return 0.0


def _address(function: CFuncPtr) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


# The arrays. The kernels' records say what each holds.

_RULE_CODES = {"majority": MAJORITY, "conservative": CONSERVATIVE, "sepset": SEPSET}

_CACHED_VARIABLES = 16  # With more, the runs share too few tests for a cache to pay.
_CACHE_SLOTS = 1 << 20  # at most, of 24 bytes each
_CACHE_SLOTS_FOR_ONE_RUN = 1 << 12
# The bands allow for rounding, but not for as much as a smaller eigenvalue of the
# correlation matrix brings.
_SMALLEST_EIGENVALUE = 1e-9

_PADDING = 16  # words, which fill the longest line of a processor's cache


def _make_plan(search: Search, limit: int) -> SearchPlan:
    """The knowledge and the settings as the kernel takes them."""
    known = search.constraints
    touches_context = known.context[:, None] | known.context
    # The knowledge settles every pair that has a context variable.
    start = np.full((search.size, search.size), EDGE_TO_TEST, np.int8)
    start[touches_context] = NO_EDGE
    start[known.from_context | known.from_context.T] = FIXED_EDGE
    start[known.forbidden & known.forbidden.T] = NO_EDGE
    np.fill_diagonal(start, NO_EDGE)
    return SearchPlan(
        tiers=known.tiers,
        start=start,
        no_head=known.forbidden | touches_context,
        no_mark=~known.allowed,
        rule=_RULE_CODES[search.rule],
        max_conditioning=search.largest_set,
        max_calls=limit,
    )


def make_cache(search: Search, statistics: Statistics) -> Ints:
    """The table of the tests' bounds. It has no rows where the bands serve better."""
    if _suits_bands(search, statistics):
        return no_cache()
    if not search.runs_share_statistics:
        return empty_cache(1)
    pairs = search.size * (search.size - 1) // 2
    possible_tests = pairs * 2 ** (search.size - 2)
    # The smallest power of two that leaves the table half empty.
    roomy = 1 << (2 * possible_tests - 1).bit_length()
    slots = min(roomy, _CACHE_SLOTS)
    if search.runs == 1:
        slots = min(slots, _CACHE_SLOTS_FOR_ONE_RUN)
    return empty_cache(slots)


def _suits_bands(search: Search, statistics: Statistics) -> bool:
    """Whether the bands can be used, and the runs share too few tests for a cache."""
    if not isinstance(statistics, Correlations) or search.draws.per_call:
        return False
    if (
        search.runs_share_statistics
        and search.runs > 1
        and search.size <= _CACHED_VARIABLES
    ):
        return False
    eigenvalues = np.linalg.eigvalsh(statistics.moments.correlation)
    return bool(eigenvalues[0] > _SMALLEST_EIGENVALUE)


def _make_tester(search: Search, statistics: Statistics, cache: Ints) -> Tester:
    """One thread's tester, as yet without a callback or a stream of per-call draws."""
    if isinstance(statistics, Correlations):
        moments = statistics.moments
    else:
        moments = _unread_moments(search.size)
    bands = tabulate_bands(
        widths=np.diff(moments.starts),
        threshold=search.threshold,
        cut=search.draws.cut,
        for_blocks=len(cache) == 0,
    )
    return Tester(
        moments=moments,
        callback=NO_ADDRESS,
        threshold=float(search.threshold),
        cut=float(search.draws.cut),
        stream=NO_ADDRESS,
        stream_state=NO_ADDRESS,
        cache=cache,
        bands=bands,
        test=_unshared(MEMBERS + search.size + 1),
        work=make_workspace(moments.starts),
        state=_unshared(STATE_SLOTS),
    )


def _unread_moments(size: int) -> Moments:
    """A test in Python needs no moments, but the kernel needs some of their type."""
    return Moments(
        correlation=np.eye(size), starts=np.arange(size + 1), efficiency=1.0, rows=0
    )


def _make_scratch(search: Search, starts: Ints) -> Scratch:
    """One thread's working space, for variables whose columns begin at `starts`."""
    size = search.size
    set_for_each_pair = (size, size, words(size))
    separators_shape = set_for_each_pair if search.rule == "sepset" else (0, 0, 0)
    # The stack holds two tested variables and the neighbours of one. Allow for the
    # widest blocks, and for one to spare.
    widths = np.sort(np.diff(starts))
    columns = widths[-(MOST_NEIGHBOURS + 2) :].sum() + widths[-1]
    layers = min(size, MOST_NEIGHBOURS) + 1 + LAYERS_FOR_LAMBDA
    return Scratch(
        neighbours=np.empty((size, size + 1), np.int64),
        degrees=_unshared(size),
        codes=_unshared(size),
        members=_unshared(size + 1),
        chosen=_unshared(size + 1),
        keys=_unshared(size + 1),
        key_steps=_unshared(size + 1),
        columns=_unshared(columns),
        offsets=_unshared(size + 1),
        stack=np.empty((layers, columns, columns)),
        ends=_unshared(size + 1),
        votes=_unshared(size),
        judged=np.empty((size, size), bool),
        separators=np.zeros(separators_shape, np.int64),
        ambiguous=np.zeros(set_for_each_pair, np.int64),
        colliders=np.empty((size, size), bool),
    )


def _unshared(length: int) -> Ints:
    """Zeros that share no line of the processor's cache with another thread's array.

    Threads that write to the same line slow each other down.
    """
    return np.zeros(length + 2 * _PADDING, np.int64)[_PADDING:-_PADDING]


# The forecast for a test that fits regressions.

_SECONDS_BEFORE_FORECAST = 3
_TRIAL_RUNS = 100
_TRIAL_TESTS = 200_000  # the limit in one run of the trial

_USE_SPLINES = Remedy(
    "Splines also allow for curves, and take seconds", test="fisher-z", splines="all"
)


class SlowTestForecast:
    """How long a search that starts now will take, if its test fits regressions.

    Such a test fits one for each variable and conditioning set, and remembers it. Most
    are fitted in the first runs, so the share of the runs that are done says little.
    Instead, a trial search with a quick stand-in for the test counts the regressions
    that will be needed, and those fitted so far give the pace.
    """

    def __init__(self, search: Search, statistics: Statistics) -> None:
        self._search = search
        self._statistics = statistics
        self._start = time.monotonic()
        self._given = False

    def give_when_due(self) -> None:
        """Tell the user once, as soon as the pace is known, if the test is slow."""
        test = self._statistics
        if self._given or not isinstance(test, Callback) or test.stand_in is None:
            return
        elapsed = time.monotonic() - self._start
        if elapsed < _SECONDS_BEFORE_FORECAST or not test.fitted():
            return
        self._given = True
        seconds_per_regression = elapsed / test.fitted()
        needed = self._count_regressions(test.stand_in)
        # The real search has gone on during the trial.
        remaining = needed - test.fitted()
        forecast("The search", seconds_per_regression * remaining, _USE_SPLINES)

    def _count_regressions(self, stand_in: Correlations) -> int:
        """The number of distinct regressions that a trial search would need."""
        regressions: set[tuple[int, tuple[int, ...]]] = set()

        def record(i: int, j: int, given: tuple[int, ...]) -> float:
            regressions.add((i, given))
            regressions.add((j, given))
            return stand_in.one(i, j, given)

        trial = replace(
            self._search,
            statistics=Callback(record, range(self._search.size)),
            runs=min(self._search.runs, _TRIAL_RUNS),
        )
        with contextlib.suppress(TooLarge):  # The real search will say so.
            search_natively(trial, limit=_TRIAL_TESTS)
        return len(regressions)
