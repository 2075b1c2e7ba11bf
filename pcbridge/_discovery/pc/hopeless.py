"""Seeing in a second that a skeleton search would never finish.

PC tries every subset of a variable's neighbours before it lets an edge stand, so a
*hub* that keeps m edges costs m · 2^(m − 1) tests. The engine stops at its limit on
tests, but takes some ten seconds to get there. This forecasts the count instead:

1. Make one run with conditioning sets of at most two, and find the hubs in it.
2. Go through the larger sizes for the hubs' edges. A sample of the sets of each size
   gives the expected number that would find independence.
3. An edge goes as soon as that number is not small. Add up the tests until then.

Each step errs towards fewer tests, so that a search which can finish is not refused.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from pcbridge._common import limits
from pcbridge._common.choices import Engine
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._discovery.independence.interface import Callback, Correlations
from pcbridge._discovery.pc.native import most_tests, search_natively
from pcbridge._discovery.pc.search import Search
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy, Scalar

_SHALLOW = 2  # the largest conditioning set of step 1
_MOST_HUBS = 3
_SETS_SAMPLED = 50
_REMOVED_FROM = 0.3  # expected findings of independence
_HOPELESS = 3  # times the limit


def refuse_hopeless(search: Search) -> None:
    limit = most_tests(search)
    if forecast_tests(search, enough=_HOPELESS * limit) > _HOPELESS * limit:
        raise TooLarge(
            f"One run would need more than {limit:,} tests, which is the limit, "
            "because some variables keep many neighbours."
        )


def forecast_tests(search: Search, enough: float) -> float:
    """The tests at the hubs in one run. It stops counting once they are `enough`."""
    statistics = search.statistics_of(0)
    if not isinstance(statistics, Correlations):  # these have a far lower limit
        return 0
    if _tests_if_all_stand(search.size - 1, search) <= enough:
        return 0
    neighbours = _shallow_neighbours(search)
    hubs = _hubs(neighbours, search, enough)
    edges = [
        (hub, end) for hub in hubs for end in np.flatnonzero(neighbours[hub]).tolist()
    ]
    sampler = _Sampler(search, statistics)
    tests = 0.0
    for size in range(_SHALLOW + 1, search.largest_set + 1):
        frozen = neighbours.copy()
        for hub, end in edges:
            if not neighbours[hub, end]:
                continue
            expected = sampler.expected_removals(end, hub, frozen[end], size)
            if expected < _REMOVED_FROM:
                expected = sampler.expected_removals(hub, end, frozen[hub], size)
                tests += math.comb(frozen[hub].sum() - 1, size) / max(expected, 1)
            if expected >= _REMOVED_FROM:
                neighbours[hub, end] = neighbours[end, hub] = False
        if tests > enough or not (frozen[hubs].sum(axis=1) > size).any():
            break
    return tests


def _hubs(neighbours: Flags, search: Search, enough: float) -> list[int]:
    """The few variables with the most neighbours, if they alone could need so much."""
    degrees = neighbours.sum(axis=1)
    largest = np.argsort(-degrees, kind="stable")[:_MOST_HUBS].tolist()
    return [v for v in largest if _tests_if_all_stand(degrees[v], search) > enough]


def _tests_if_all_stand(edges: int, search: Search) -> int:
    sizes = range(min(edges - 1, search.largest_set) + 1)
    return int(edges) * sum(math.comb(edges - 1, size) for size in sizes)


def _shallow_neighbours(search: Search) -> Flags:
    """[x, y]: after step 1, y is still tested against x, and conditioned on."""
    shallow = replace(search, runs=1, rule="sepset", max_conditioning=_SHALLOW)
    (marks,) = search_natively(shallow).graphs
    known = search.constraints
    is_adjacent = (marks != 0) | (marks.T != 0)
    is_no_later = known.tiers[None, :] <= known.tiers[:, None]
    is_tested = ~known.context[:, None] & ~known.context[None, :]
    return is_adjacent & is_no_later & is_tested


class _Sampler:
    def __init__(self, search: Search, statistics: Correlations) -> None:
        self._search = search
        self._statistics = statistics
        self._rng = np.random.default_rng(0)

    def expected_removals(self, x: int, y: int, neighbours: Flags, size: int) -> float:
        """How many sets of this size among x's neighbours would separate it from y.

        Such sets may be too rare for a sample to hold one. So the sets are also sampled
        around each *core*, the first few of the variables that lower |z| most.
        """
        candidates = np.setdiff1d(np.flatnonzero(neighbours), [y])
        if len(candidates) < size:
            return 0.0
        ranked = self._best_first(x, y, candidates, size)
        return max(
            self._expected_around(x, y, ranked[:core], ranked[core:], size)
            for core in {0, size // 2, size - 1, size}
        )

    def _best_first(self, x: int, y: int, candidates: Ints, count: int) -> Ints:
        """The candidates, of which the first `count` come from forward selection."""
        ranked = candidates.copy()
        for chosen in range(count):
            others = ranked[chosen:]
            sets = np.column_stack([np.tile(ranked[:chosen], (len(others), 1)), others])
            best = chosen + int(self._sizes(x, y, sets).argmin())
            ranked[[chosen, best]] = ranked[[best, chosen]]
        return ranked

    def _expected_around(
        self, x: int, y: int, core: Ints, others: Ints, size: int
    ) -> float:
        """Among the sets that hold the core."""
        free = size - len(core)
        samples = _SETS_SAMPLED if free else 1
        added = self._rng.permuted(np.tile(others, (samples, 1)), axis=1)[:, :free]
        sets = np.column_stack([np.tile(core, (samples, 1)), added])
        chances = _chance_of_removal(self._sizes(x, y, sets), self._search)
        return math.comb(len(others), free) * float(chances.mean())

    def _sizes(self, x: int, y: int, sets: Ints) -> Floats:
        """|z| for x ⟂ y given each row of `sets`."""
        start = np.tile([min(x, y), max(x, y), sets.shape[1]], (len(sets), 1))
        tests = np.column_stack([start, np.sort(sets, axis=1)]).astype(np.int64)
        return np.abs(self._statistics.many(np.ascontiguousarray(tests)))


def _chance_of_removal(sizes: Floats, search: Search) -> Floats:
    """P(|z + noise| ≤ threshold) for standard normal noise.

    With less noise or none, it stands in for the sets near those that were sampled.
    """
    return ndtr(search.threshold - sizes) - ndtr(-search.threshold - sizes)


# After a search is refused as too large: settings that were tried, and do finish.

_TRIAL_RUNS = 2
# A trial may use this share of the limit on tests.
_SHARE_FOR_THE_SAME_SEARCH = 0.5
_SHARE_FOR_A_CHEAPER_SEARCH = 0.05
# All the runs of a cheaper search together stay within this share, which takes seconds.
_SHARE_FOR_ALL_RUNS = 0.5
_MOST_UNDIRECTED = 10  # edges at the exposure; each may double the number of sets
_SMALLER_CONDITIONING = (3, 2, 1)
_LARGER_C_STARS = (0.03, 0.1, 0.3)  # past these, the method is little better than Naive

_KNOW_MORE = Remedy("More tiers or fewer columns help most")


def advise(
    search: Search, engine: Engine, c_star: float | None, exposure: int | None
) -> list[Remedy]:
    if isinstance(search.statistics_of(0), Callback):
        splines = Remedy(
            "The default test with splines allows far more tests",
            test="fisher-z",
            splines="all",
        )
        return [_KNOW_MORE, splines]
    if engine == "tpc" and _finishes(search, exposure, _SHARE_FOR_THE_SAME_SEARCH):
        return [Remedy("The native engine can do this search", engine="auto")]
    remedies = [_KNOW_MORE]
    share = min(_SHARE_FOR_A_CHEAPER_SEARCH, _SHARE_FOR_ALL_RUNS / search.runs)
    for cheaper in _cheaper_searches(search, c_star):
        if _finishes(cheaper.search, exposure, share):
            remedies.append(cheaper.as_remedy(engine))
            break
    if exposure is None:
        return remedies
    if search.constraints.tier_of(exposure).sum() <= limits.ORDERS_APPROXIMATE:
        remedies.append(Remedy("The Orders method has no such limit", method="orders"))
    return remedies


@dataclass(frozen=True, eq=False, kw_only=True)
class _Cheaper:
    search: Search
    options: dict[str, Scalar]
    price: str

    def as_remedy(self, engine: Engine) -> Remedy:
        options = dict(self.options)
        if engine == "tpc":
            options["engine"] = "native"
        return Remedy(f"A trial did finish with settings that {self.price}", **options)


def _cheaper_searches(search: Search, c_star: float | None) -> Iterator[_Cheaper]:
    for size in _SMALLER_CONDITIONING:
        yield _Cheaper(
            search=replace(search, rule="sepset", max_conditioning=size),
            options={"rule": "sepset", "max_conditioning": size},
            price="leave more edges in the graphs",
        )
    for larger in _LARGER_C_STARS:
        if c_star is not None and larger > c_star:
            yield _Cheaper(
                search=replace(search, threshold=search.threshold * larger / c_star),
                options={"c_star": larger},
                price="drop more edges and may cover less",
            )


def _finishes(search: Search, exposure: int | None, share: float) -> bool:
    trial = replace(search, runs=min(search.runs, _TRIAL_RUNS))
    try:
        graphs, _ = search_natively(trial, limit=int(share * most_tests(search)))
    except TooLarge:
        return False
    if exposure is None:
        return True
    out_of_exposure = graphs[:, exposure] != 0
    into_exposure = graphs[:, :, exposure] != 0
    undirected = (out_of_exposure & into_exposure).sum(axis=1)
    return bool(undirected.max() <= _MOST_UNDIRECTED)
