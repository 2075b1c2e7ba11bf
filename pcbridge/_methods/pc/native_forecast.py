"""How long a search will take with a test that fits regressions.

Such a test fits one regression for each variable and conditioning set, and remembers
it. Most are fitted in the first runs, so the share of the runs that are done says
little. Instead, a trial search with a quick stand-in for the test counts the
regressions that will be needed, and those fitted so far give the pace.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace

from pcbridge._common.notices import forecast
from pcbridge._common.running import Running
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy
from pcbridge._independence.interface import Callback, Correlations, Statistics
from pcbridge._methods.pc.search import Search

_SECONDS_BEFORE_FORECAST = 3
_TRIAL_RUNS = 100
_TRIAL_TESTS = 200_000  # the limit in one run of the trial

_USE_SPLINES = Remedy(
    "Splines also allow for curves, and take seconds", test="fisher-z", splines="all"
)


class SlowTestForecast:
    """The forecast for a search that starts now.

    `engine` makes the trial search. It takes a search, how to run it, and a limit on
    the tests of one run.
    """

    def __init__(
        self,
        search: Search,
        statistics: Statistics,
        engine: Callable[[Search, Running, int], object],
    ) -> None:
        self._search = search
        self._statistics = statistics
        self._engine = engine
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
            self._engine(trial, Running(), _TRIAL_TESTS)
        return len(regressions)
