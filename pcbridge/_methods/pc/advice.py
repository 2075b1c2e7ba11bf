"""After a search is refused as too large: settings that were tried, and do finish."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pcbridge._common import limits
from pcbridge._common.choices import Engine
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy, Scalar
from pcbridge._independence.interface import Callback
from pcbridge._methods.pc.native import most_tests, search_natively
from pcbridge._methods.pc.search import Search
from pcbridge._question import Question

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
    search: Search, engine: Engine, c_star: float | None, question: Question
) -> list[Remedy]:
    if isinstance(search.statistics_of(0), Callback):
        splines = Remedy(
            "The default test with splines allows far more tests",
            test="fisher-z",
            splines="all",
        )
        return [_KNOW_MORE, splines]
    if engine == "tpc" and _finishes(search, question, _SHARE_FOR_THE_SAME_SEARCH):
        return [Remedy("The native engine can do this search", engine="auto")]
    remedies = [_KNOW_MORE]
    share = min(_SHARE_FOR_A_CHEAPER_SEARCH, _SHARE_FOR_ALL_RUNS / search.runs)
    for cheaper in _cheaper_searches(search, c_star):
        if _finishes(cheaper.search, question, share):
            remedies.append(cheaper.as_remedy(engine))
            break
    if question.exposures_tier.sum() <= limits.ORDERS_APPROXIMATE:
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


def _finishes(search: Search, question: Question, share: float) -> bool:
    trial = replace(search, runs=min(search.runs, _TRIAL_RUNS))
    try:
        graphs, _ = search_natively(trial, limit=int(share * most_tests(search)))
    except TooLarge:
        return False
    out_of_exposure = graphs[:, question.exposure] != 0
    into_exposure = graphs[:, :, question.exposure] != 0
    undirected = (out_of_exposure & into_exposure).sum(axis=1)
    return bool(undirected.max() <= _MOST_UNDIRECTED)
