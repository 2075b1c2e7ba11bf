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
from pcbridge._discovery.independence.interface import Correlations
from pcbridge._discovery.pc.draws import keys_of
from pcbridge._discovery.pc.search import Search, SearchOutput

_MOST_VARIABLES_FOR_A_TABLE = 15  # 860,160 tests

# Seconds, as measured on one core; ``docs/performance.md`` has the method.
_PER_TEST = 35e-6
_PER_TEST_ON_DEMAND = 150e-6
_PER_RUN_AND_PAIR = 0.4e-3
_PER_SKIPPED_DRAW = 50e-9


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


def tpc_seconds(output: SearchOutput, runs: Sequence[int]) -> float:
    """How long tpc would take for these runs, in rising order.

    It follows from the count of tests alone, so the same search gets the same forecast.
    """
    search = output.search
    calls = output.calls
    tests = calls.sum() if len(runs) == len(calls) else calls[list(runs)].sum()
    per_test = _PER_TEST if _has_table(search) else _PER_TEST_ON_DEMAND
    pairs = search.size * (search.size - 1) / 2
    skipped_draws = calls[: runs[-1]].sum() if search.draws.per_call else 0
    return float(
        tests * per_test
        + len(runs) * pairs * _PER_RUN_AND_PAIR
        + skipped_draws * _PER_SKIPPED_DRAW
    )


def _has_table(search: Search) -> bool:
    """Whether R gets all statistics at once, and not one by one on demand."""
    is_cheap = isinstance(search.statistics_of(0), Correlations)
    return is_cheap and search.size <= _MOST_VARIABLES_FOR_A_TABLE


class _TpcJob:
    """What R is sent for a search."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._tests = AllTests(search.size) if _has_table(search) else None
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


class AllTests:
    """Every possible test of a small graph, in the order of the vector that R gets.

    They go pair by pair. Within a pair, the conditioning set S is a binary number whose
    digits are the other variables. So R finds the test of x ⟂ y | S at
    ``start[x, y] + place[x, y, S].sum()``, counted from 1.
    """

    def __init__(self, size: int) -> None:
        others = size - 2
        sets_per_pair = 1 << others
        is_member = (np.arange(sets_per_pair)[:, None] >> np.arange(others)) & 1
        self._size = size
        self._pairs = list(itertools.combinations(range(size), 2))
        self._set_sizes = is_member.sum(axis=1)
        self._members_first = np.argsort(1 - is_member, axis=1, kind="stable")

        self.start = np.zeros((size, size))
        self.place = np.zeros((size, size, size))
        digits = 2.0 ** np.arange(others)
        for number, (i, j) in enumerate(self._pairs):
            self.start[i, j] = self.start[j, i] = 1 + number * sets_per_pair
            self.place[i, j] = self.place[j, i] = np.insert(digits, [i, j - 1], 0)
        self.keys = np.concatenate([keys_of(self.of_pair(*p)) for p in self._pairs])

    def of_pair(self, i: int, j: int) -> Ints:
        """A row (i, j, |S|, S...) for each conditioning set."""
        others = np.delete(np.arange(self._size), [i, j])
        pair = np.broadcast_to([i, j], (len(self._set_sizes), 2))
        rows = np.column_stack([pair, self._set_sizes, others[self._members_first]])
        return np.ascontiguousarray(rows, np.int64)

    def statistics(self, source: Correlations) -> Floats:
        return np.concatenate([source.many(self.of_pair(*p)) for p in self._pairs])
