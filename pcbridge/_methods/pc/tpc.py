"""The reference engine: Python draws the statistics, and R's tpc searches."""

from __future__ import annotations

import functools
import itertools
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from pcbridge._bridge.session import Session, kill
from pcbridge._common.progress import Progress
from pcbridge._common.threads import on_threads
from pcbridge._common.types import Array
from pcbridge._independence.interface import Correlations
from pcbridge._methods.pc.draws import keys_of
from pcbridge._methods.pc.search import Search

TABLE_VARIABLES = 15  # 860,160 tests; past that, R asks for each one


class TestTable:
    """Every test of a small graph, in the order of the vector that R gets.

    Test (x, y | S) is at ``start[x, y] + place[x, y, S].sum()``, counted from 1.
    """

    __test__ = False

    def __init__(self, size: int) -> None:
        count = 1 << (size - 2)
        inside = (np.arange(count)[:, None] >> np.arange(size - 2)) & 1
        members = np.argsort(1 - inside, axis=1, kind="stable")
        self._sizes, self._members, self._size = inside.sum(axis=1), members, size
        self._pairs = list(itertools.combinations(range(size), 2))
        self.start, self.place = np.zeros((size, size)), np.zeros((size, size, size))
        for number, (i, j) in enumerate(self._pairs):
            self.start[i, j] = self.start[j, i] = 1 + number * count
            places = np.insert(2.0 ** np.arange(size - 2), [i, j - 1], 0)
            self.place[i, j] = self.place[j, i] = places
        self.keys = np.concatenate([keys_of(self._tests(*p)) for p in self._pairs])

    def _tests(self, i: int, j: int) -> Array:
        others = np.delete(np.arange(self._size), [i, j])
        ends = np.broadcast_to([i, j], (len(self._sizes), 2))
        rows = np.column_stack([ends, self._sizes, others[self._members]])
        return np.ascontiguousarray(rows, np.int64)

    def statistics(self, source: Correlations) -> Array:
        return np.concatenate([source.many(self._tests(*p)) for p in self._pairs])


def has_table(search: Search) -> bool:
    """Whether R gets all statistics at once, and not one by one on demand."""
    is_cheap = isinstance(search.statistics_of(0), Correlations)
    return is_cheap and search.size <= TABLE_VARIABLES


def search_with_tpc(
    search: Search,
    sessions: Sequence[Session],
    runs: Sequence[int],
    calls: Array,
    progress: bool,
) -> Array:
    """The graphs of `runs`, which must be in rising order.

    Per-call draws are one stream, and so take one session. The `calls` of the runs that
    are passed over say how much of the stream to skip.
    """
    size, first = search.size, search.statistics_of(0)
    table = shared = None
    if isinstance(first, Correlations) and has_table(search):
        table = TestTable(size)
        shared = table.statistics(first) if search.shared else None
    graphs = np.empty((len(runs), size, size), np.int8)
    places, finished = itertools.count(), []

    def work(session: Session) -> None:
        session.call("configure", **_settings(search, table))
        while (place := next(places)) < len(runs):
            passed = calls[runs[place - 1] + 1 if place else 0 : runs[place]].sum()
            if search.draws.per_call and passed:
                session.call("skip_draws", count=float(passed))
            marks = _run(search, runs[place], session, table, shared)
            graphs[place] = np.reshape(marks, (size, size), order="F")
            finished.append(place)

    stop = functools.partial(kill, sessions)
    with Progress("Searching with tpc", len(runs), progress, forecasts=False) as bar:
        on_threads(work, sessions, len(sessions), stop, lambda: bar.show(len(finished)))
    return graphs


def _run(
    search: Search,
    run: int,
    session: Session,
    table: TestTable | None,
    shared: Array | None,
) -> Any:
    draws, source = search.draws, search.statistics_of(run)
    drawn_here = draws.cut > 0 and not draws.per_call
    if table is not None and isinstance(source, Correlations):
        z = table.statistics(source) if shared is None else shared
        z = z + draws.noise(table.keys, run) if drawn_here else z
        return session.call("search_table", z=_doubles(z))

    def answer(positions: list[int]) -> float:
        i, j = sorted(position - 1 for position in positions[:2])
        given = tuple(sorted(position - 1 for position in positions[2:]))
        z = source.one(i, j, given)
        if drawn_here:
            keys = keys_of(np.array([[i, j, len(given), *given]], np.int64))
            z += float(draws.noise(keys, run)[0])
        return z

    return session.call("search_on_demand", ask=answer)


def _settings(search: Search, table: TestTable | None) -> dict[str, Any]:
    """Numbers only: R never sees a column's name."""
    known = search.constraints
    return {
        "alpha": float(2 * ndtr(-search.threshold)),
        "tiers": _doubles(known.tiers + 1),
        "forbidden": _doubles(known.forbidden),
        "context_all": _doubles(known.context_all),
        "context_tier": _doubles(known.context_tier),
        "conservative": search.rule == "conservative",
        "max_conditioning": float(search.largest_set),
        "seed": float(search.draws.seed) if search.draws.per_call else None,
        "cut": float(search.draws.cut),
        "start": None if table is None else _doubles(table.start),
        "place": None if table is None else _doubles(table.place),
    }


def _doubles(values: Array) -> array:
    return array("d", np.asarray(values, float).tobytes(order="F"))
