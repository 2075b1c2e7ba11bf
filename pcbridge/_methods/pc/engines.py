"""Choose an engine and run a search; have tpc confirm runs of the native engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcbridge._bridge.pool import r_sessions, tpc_is_installed
from pcbridge._common import limits
from pcbridge._common.notices import announce, forecast
from pcbridge._common.types import Array
from pcbridge._errors import EngineError, InputError, TooLarge
from pcbridge._findings.finding import Remedy, note
from pcbridge._methods.pc.forecasts import tpc_seconds
from pcbridge._methods.pc.native import search_natively
from pcbridge._methods.pc.search import Search
from pcbridge._methods.pc.tpc import search_with_tpc
from pcbridge._question import Question

ENGINES = ("auto", "tpc", "native")

_BUDGET = 20  # seconds that "auto" spends in tpc, by the forecast
_LARGEST_THRESHOLD = 37  # past it, a p-value underflows


@dataclass(frozen=True, eq=False)
class Searched:
    graphs: Array
    calls: Array  # the number of tests that tpc makes in each run
    engine: str


def run_search(search: Search, engine: str, question: Question) -> Searched:
    """The native engine always goes first, which also counts the tests for tpc."""
    if search.runs * search.size**2 > limits.GRAPH_BYTES:
        raise TooLarge(
            f"{search.runs:,} graphs over {search.size} variables are past the limit "
            f"of {limits.GRAPH_BYTES:,} bytes. Use fewer runs."
        )
    if engine == "tpc":
        _check_tpc(search)
    key = search.key, "native"
    native = question.shared.get(key, lambda: _natively(search, engine, question))
    if engine == "native" or (
        engine == "auto" and not _stays_in_tpc(search, native, question)
    ):
        return native
    return question.shared.get(
        (search.key, "tpc"), lambda: _through_tpc(search, native, question)
    )


def _check_tpc(search: Search) -> None:
    if search.threshold > _LARGEST_THRESHOLD:
        raise InputError(
            f"A threshold of {search.threshold:.0f} standard errors has no p-value "
            "that tpc can use. Choose a smaller c_star; 0.01 is usual."
        )
    with r_sessions(1):  # a missing R is named before any time is spent
        pass


def _natively(search: Search, engine: str, question: Question) -> Searched:
    limit = limits.TESTS_TPC if engine == "tpc" else None
    return Searched(*search_natively(search, question.running, limit), "native")


def _suits_tpc(search: Search) -> bool:
    return search.rule != "sepset" and search.threshold <= _LARGEST_THRESHOLD


def _stays_in_tpc(search: Search, native: Searched, question: Question) -> bool:
    quick = tpc_seconds(search, native.calls, range(search.runs)) <= _BUDGET
    return _suits_tpc(search) and quick and _has_tpc(question)


def _has_tpc(question: Question) -> bool:
    if tpc_is_installed():
        return True
    message = (
        "R with tpc was not found, so the native engine is used; its graphs are the "
        "same. `pcbridge doctor` says what is missing."
    )
    announce(note(message))
    question.note(message)
    return False


def _through_tpc(search: Search, native: Searched, question: Question) -> Searched:
    runs, jobs = range(search.runs), _workers(search, search.runs, question)
    if (
        question.running.progress
        and (seconds := tpc_seconds(search, native.calls, runs)) > _BUDGET
    ):
        advice = Remedy("The native engine takes seconds", engine="auto")
        forecast("The search in tpc", seconds / jobs, advice)
    return Searched(_replay(search, native, runs, question), native.calls, "tpc")


def _workers(search: Search, runs: int, question: Question) -> int:
    return 1 if search.draws.per_call else min(question.running.n_jobs, runs)


def _replay(
    search: Search, native: Searched, runs: Sequence[int], question: Question
) -> Array:
    """tpc's graphs for these runs, which must be the native engine's."""
    with r_sessions(_workers(search, len(runs), question)) as sessions:
        graphs = search_with_tpc(
            search, sessions, runs, native.calls, question.running.progress
        )
    differing = np.array(runs)[(graphs != native.graphs[list(runs)]).any(axis=(1, 2))]
    if len(differing):
        raise EngineError(
            f"tpc and the native engine found different graphs in runs "
            f"{differing[:10].tolist()} (counted from 0), with seed "
            f"{question.running.seed}. They should never differ. If the test is your "
            "own, check that it gives the same value for the same arguments. Otherwise "
            "this is a fault of pcbridge or of an untried tpc; please report it, with "
            "the output of `pcbridge doctor`."
        )
    return graphs


def confirm(
    search: Search, wanted: Sequence[int], question: Question
) -> tuple[int, ...]:
    """Replay as many of the `wanted` runs in tpc as fit the budget; return those.

    Questions that share a search share its budget, and so the first one's runs.
    """

    def replay() -> tuple[int, ...]:
        native = run_search(search, "native", question)
        runs: tuple[int, ...] = ()
        for run in dict.fromkeys(wanted):
            if tpc_seconds(search, native.calls, sorted([*runs, run])) <= _BUDGET:
                runs = tuple(sorted([*runs, run]))
        if not runs:
            question.note(
                "The native engine did the search. tpc confirmed no run, because even "
                "one would take it long. engine='tpc' (--engine tpc) insists on it."
            )
        if not runs or not _has_tpc(question):
            return ()
        _replay(search, native, runs, question)
        return runs

    return (
        question.shared.get((search.key, "confirmed"), replay)
        if _suits_tpc(search)
        else ()
    )
