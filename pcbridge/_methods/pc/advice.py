"""After a search is refused as too large: settings that were tried, and do finish."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from pcbridge._common import limits
from pcbridge._errors import TooLarge
from pcbridge._independence.interface import Callback
from pcbridge._methods.pc.native import most_tests, search_natively
from pcbridge._methods.pc.search import Search
from pcbridge._question import Question

_TRIAL_RUNS = 2
_TRIAL_SHARE = 0.05  # of the limit on tests
_MOST_UNDIRECTED = 10  # edges at the exposure; each may double the number of sets
_LARGER_C_STARS = (0.03, 0.1, 0.3)  # past these, the method is little better than Naive


def advise(
    search: Search, engine: str, c_star: float | None, question: Question
) -> str:
    tiers, lines = (
        question.constraints.tiers,
        ["More tiers or fewer columns help most."],
    )
    if isinstance(search.statistics_of(0), Callback):
        return f"{lines[0]} The default test with splines='all' allows far more tests."
    if engine == "tpc" and _finishes(search, question, 0.5):
        return (
            "The native engine can do this search: use engine='auto' (--engine auto)."
        )
    for settings, caveat, trial in _trials(search, c_star):
        if _finishes(trial, question, _TRIAL_SHARE):
            settings.update({"engine": "native"} if engine == "tpc" else {})
            in_python = ", ".join(
                f"{name}={value!r}" for name, value in settings.items()
            )
            flags = " ".join(
                f"--{n.replace('_', '-')} {v}" for n, v in settings.items()
            )
            lines.append(f"A trial did finish with {in_python} ({flags}), {caveat}.")
            break
    if (tiers == tiers[question.exposure]).sum() <= limits.ORDERS_APPROXIMATE:
        lines.append("The Orders method (--method orders) has no such limit.")
    return " ".join(lines)


def _trials(search: Search, c_star: float | None) -> Iterator[tuple[dict, str, Search]]:
    for size in (3, 2, 1):
        changes: dict = {"rule": "sepset", "max_conditioning": size}
        yield (
            changes,
            "which leaves more edges in the graphs",
            replace(search, **changes),
        )
    for larger in _LARGER_C_STARS:
        if c_star and larger > c_star:
            trial = replace(search, threshold=search.threshold * larger / c_star)
            yield {"c_star": larger}, "which drops more edges and may cover less", trial


def _finishes(search: Search, question: Question, share: float) -> bool:
    trial = replace(search, runs=min(search.runs, _TRIAL_RUNS))
    try:
        graphs, _ = search_natively(trial, limit=int(share * most_tests(search)))
    except TooLarge:
        return False
    both_ways = graphs[:, question.exposure] * graphs[:, :, question.exposure] > 0
    return bool(both_ways.sum(axis=1).max() <= _MOST_UNDIRECTED)
