"""Choose an engine, check that the job is within its limits, and run it."""

from __future__ import annotations

from pcbridge import _limits
from pcbridge._bridge.pool import r_sessions, tpc_is_installed
from pcbridge._data.question import Question
from pcbridge._errors import InputError, TooLarge
from pcbridge._progress import announce
from pcbridge._search.job import Search
from pcbridge._search.native import search_natively
from pcbridge._search.tpc import has_table, search_with_tpc
from pcbridge._statistics.sources import Callback
from pcbridge._types import Array

ENGINES = ("auto", "tpc", "native")

# In tests over all runs. tpc makes about a million a minute from a table.
_LONG_FOR_TPC = 1_000_000
_TOO_LONG_FOR_AUTO = 6_000_000
_COST_ON_DEMAND = 3
_LARGEST_THRESHOLD = 37  # past it, a p-value underflows


def run_search(search: Search, engine: str, question: Question) -> tuple[Array, str]:
    """Each run's graph, and the name of the engine that found them."""
    if search.runs * search.size**2 > _limits.GRAPH_BYTES:
        raise TooLarge(
            f"{search.runs:,} graphs over {search.size} variables are past the limit "
            f"of {_limits.GRAPH_BYTES:,} bytes. Use fewer runs."
        )
    if _uses_tpc(search, engine, question):
        count = 1 if search.draws.per_call else min(question.n_jobs, search.runs)
        with r_sessions(count) as sessions:
            return search_with_tpc(search, sessions, question.progress), "tpc"
    return search_natively(search, question.n_jobs, question.progress)[0], "native"


def _uses_tpc(search: Search, engine: str, question: Question) -> bool:
    if engine == "native" or search.rule == "sepset":
        return False
    if engine == "auto" and not tpc_is_installed():
        _tell(
            question,
            "R with tpc was not found, so the native engine is used; its graphs are "
            "the same. `pcbridge doctor` says what is missing.",
        )
        return False
    if search.threshold > _LARGEST_THRESHOLD:
        raise InputError(
            f"A threshold of {search.threshold:.0f} standard errors has no p-value "
            "that tpc can use. Choose a smaller c_star; 0.01 is usual."
        )
    # The native engine counts tpc's tests in a sliver of the time that tpc needs.
    try:
        _, calls = search_natively(
            search, question.n_jobs, question.progress, _limits.TESTS_TPC
        )
    except TooLarge as error:
        if isinstance(search.statistics, Callback):
            raise
        if engine == "tpc":
            raise TooLarge(
                f"{error} engine='native' allows {_limits.TESTS_NATIVE:,} tests a run."
            ) from None
        _tell(
            question,
            f"A run needs over {_limits.TESTS_TPC:,} tests, too many for tpc, so the "
            "native engine is used; its graphs are the same.",
        )
        return False
    work = calls.sum() * (1 if has_table(search) else _COST_ON_DEMAND)
    return _can_wait(work, engine, question)


def _can_wait(work: int, engine: str, question: Question) -> bool:
    if engine == "auto" and work > _TOO_LONG_FOR_AUTO:
        _tell(
            question,
            "tpc would need many minutes for this search, so the native engine is "
            "used; its graphs are the same. engine='tpc' (--engine tpc) insists.",
        )
        return False
    if work > _LONG_FOR_TPC:
        announce(
            "tpc will need about a minute or more for this search. engine='native' "
            "(--engine native) gives the same graphs thousands of times faster."
        )
    return True


def _tell(question: Question, message: str) -> None:
    announce(message)
    question.note(message)
