"""The compiled engine: tiered PC-stable in numba, with the same graphs as tpc.

``_kernels/search.py`` has the algorithm. The files beside this one prepare its arrays
(``native_space.py``), call it (``native_worker.py``), share the runs among threads
(``native_threads.py``), and say when a test will be slow (``native_forecast.py``).
"""

from __future__ import annotations

from pcbridge._common import limits
from pcbridge._common.progress import Progress
from pcbridge._common.running import Running
from pcbridge._independence.interface import Callback
from pcbridge._methods.pc.native_forecast import SlowTestForecast
from pcbridge._methods.pc.native_threads import Team
from pcbridge._methods.pc.native_worker import NativeRuns
from pcbridge._methods.pc.search import Search


def search_natively(
    search: Search, running: Running = Running(), limit: int | None = None
) -> NativeRuns:
    """Each run's graph, and the number of tests that tpc makes in it.

    It raises `TooLarge` if a run needs more tests than `limit`, which is by default
    that of `most_tests`.
    """
    statistics = search.statistics_of(0)
    team = Team(search, statistics, limit or most_tests(search), running.n_jobs)
    slow_test = SlowTestForecast(search, statistics, search_natively)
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
