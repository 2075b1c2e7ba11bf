"""The reference engine: Python draws the statistics, and R's tpc searches.

``r_scripts/bridge.R`` is the other side. It gets numbers only, and never a name.
"""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from pcbridge._bridge.session import Session, kill
from pcbridge._common.progress import Progress, on_threads
from pcbridge._common.types import Array, Floats, Ints, Marks
from pcbridge._independence.interface import Correlations
from pcbridge._methods.pc.all_tests import MOST_VARIABLES, AllTests
from pcbridge._methods.pc.draws import keys_of
from pcbridge._methods.pc.search import Search


def has_table(search: Search) -> bool:
    """Whether R gets all statistics at once, and not one by one on demand."""
    is_cheap = isinstance(search.statistics_of(0), Correlations)
    return is_cheap and search.size <= MOST_VARIABLES


def search_with_tpc(
    search: Search,
    sessions: Sequence[Session],
    runs: Sequence[int],
    calls: Ints,
    progress: bool,
) -> Marks:
    """The graphs of `runs`, which must be in rising order.

    Per-call draws are one stream, and so take one session. The `calls` of the runs that
    are passed over say how much of the stream to skip.
    """
    job = _TpcJob(search)
    graphs = np.empty((len(runs), search.size, search.size), np.int8)
    places = itertools.count()  # the sessions take turns at it
    finished: list[int] = []

    def work(session: Session) -> None:
        job.configure(session)
        while (place := next(places)) < len(runs):
            skipped_draws = _draws_before(place, runs, calls)
            if search.draws.per_call and skipped_draws:
                session.call("skip_draws", count=float(skipped_draws))
            graphs[place] = job.run(runs[place], session)
            finished.append(place)

    with Progress("Searching with tpc", len(runs), progress, forecasts=False) as bar:
        on_threads(
            work,
            sessions,
            len(sessions),
            stop=lambda: kill(sessions),
            tick=lambda: bar.show(len(finished)),
        )
    return graphs


def _draws_before(place: int, runs: Sequence[int], calls: Ints) -> int:
    """Those of the runs that lie between ``runs[place]`` and the one done before it."""
    first_skipped = runs[place - 1] + 1 if place > 0 else 0
    return int(calls[first_skipped : runs[place]].sum())


class _TpcJob:
    """What R is sent for a search."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._tests = AllTests(search.size) if has_table(search) else None
        self._shared_statistics = None
        if self._tests is not None and search.runs_share_statistics:
            self._shared_statistics = self._all_statistics(self._tests, run=0)
        # Per-call noise is R's to draw.
        self._adds_noise = search.draws.cut > 0 and not search.draws.per_call

    def configure(self, session: Session) -> None:
        search = self._search
        known = search.constraints
        session.call(
            "configure",
            alpha=float(2 * ndtr(-search.threshold)),
            tiers=_doubles(known.tiers + 1),
            forbidden=_doubles(known.forbidden),
            context_all=_doubles(known.context_all),
            context_tier=_doubles(known.context_tier),
            conservative=search.rule == "conservative",
            max_conditioning=float(search.largest_set),
            seed=float(search.draws.seed) if search.draws.per_call else None,
            cut=float(search.draws.cut),
            start=None if self._tests is None else _doubles(self._tests.start),
            place=None if self._tests is None else _doubles(self._tests.place),
        )

    def run(self, run: int, session: Session) -> Array:
        """The run's graph."""
        if self._tests is None:
            marks = self._search_on_demand(run, session)
        else:
            z = self._resampled_statistics(self._tests, run)
            marks = session.call("search_table", z=_doubles(z))
        return np.reshape(marks, (self._search.size, self._search.size), order="F")

    def _resampled_statistics(self, tests: AllTests, run: int) -> Floats:
        z = self._shared_statistics
        if z is None:
            z = self._all_statistics(tests, run)
        if self._adds_noise:
            return z + self._search.draws.noise(tests.keys, run)
        return z

    def _all_statistics(self, tests: AllTests, run: int) -> Floats:
        source = self._search.statistics_of(run)
        assert isinstance(source, Correlations)
        return tests.statistics(source)

    def _search_on_demand(self, run: int, session: Session) -> Sequence[float]:
        source = self._search.statistics_of(run)

        def answer(positions_from_one: list[int]) -> float:
            first, second, *others = (place - 1 for place in positions_from_one)
            i, j = sorted((first, second))
            given = tuple(sorted(others))
            z = source.one(i, j, given)
            if self._adds_noise:
                keys = keys_of(np.array([[i, j, len(given), *given]], np.int64))
                z += self._search.draws.noise(keys, run).item()
            return z

        return session.call("search_on_demand", ask=answer)


def _doubles(values: Array) -> array[float]:
    """As R stores a vector, a matrix or an array."""
    return array("d", np.asarray(values, float).tobytes(order="F"))
