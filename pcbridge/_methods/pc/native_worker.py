"""One thread of a compiled search: its calls of the kernel, and the kernel's of it."""

from __future__ import annotations

import ctypes
import functools
from _ctypes import CFuncPtr
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Ints, Marks
from pcbridge._errors import TooLarge
from pcbridge._independence.interface import Callback, Statistics
from pcbridge._kernels.decisions import RUNS_DONE, STOP
from pcbridge._kernels.hypotheses import END_I, END_J, MEMBERS, NO_TEST, SET_SIZE
from pcbridge._kernels.meek import edges_scratch
from pcbridge._kernels.plan import SearchPlan
from pcbridge._kernels.search import search_runs
from pcbridge._methods.pc.native_space import make_scratch, make_tester
from pcbridge._methods.pc.search import Search

# The C type of a function that takes nothing and returns a z-statistic.
_STATISTIC_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double)


class NativeRuns(NamedTuple):
    """What the compiled engine found in each run."""

    graphs: Marks  # of shape (runs, d, d)
    calls: Ints  # the number of tests that tpc makes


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
        self._tester = make_tester(search, statistics, cache)
        self._scratch = make_scratch(search, self._tester.moments.starts)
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
