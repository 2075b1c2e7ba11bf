"""Choosing an engine, and running a search on it.

The native engine always goes first. That refuses a hopeless search at once, and counts
the tests, from which tpc's time is forecast. Whatever tpc then runs is held to the
native graphs.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pcbridge._bridge.pool import r_sessions, tpc_is_installed
from pcbridge._common import limits
from pcbridge._common.choices import Engine
from pcbridge._common.notices import announce, forecast, was_announced
from pcbridge._common.running import Running
from pcbridge._discovery.pc.hopeless import refuse_hopeless
from pcbridge._discovery.pc.native import search_natively
from pcbridge._discovery.pc.search import RunGraphs, Search, SearchOutput
from pcbridge._discovery.pc.tpc import search_with_tpc, tpc_seconds
from pcbridge._errors import EngineError, InputError
from pcbridge._findings.finding import Findings, Remedy, note

TPC_BUDGET = 20  # the seconds that engine="auto" spends in tpc, by the forecast
NO_TPC = note(
    "R with tpc was not found, so the native engine is used; its graphs are the same. "
    "`pcbridge doctor` says what is missing."
)

_TOO_SLOW = note(
    "The native engine did the search. tpc confirmed no run, because even one would "
    "take it long.",
    Remedy("You can insist on it", engine="tpc"),
)
_NATIVE_IS_FASTER = note(
    "These analyses spend most of their time in R's tpc.",
    Remedy("The native engine gives the same graphs far faster", engine="native"),
)
_SECONDS_BEFORE_ADVICE = 5  # in tpc, over several searches
_LARGEST_THRESHOLD = 37  # past it, the p-value that tpc is given underflows
_MOST_RUNS_LISTED = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class EngineResult:
    output: SearchOutput
    engine: Literal["tpc", "native"]
    findings: Findings = ()


@dataclass(frozen=True)
class Replay:
    """What came of having tpc repeat some runs of a native search."""

    runs: tuple[int, ...] = ()  # in which tpc found the same graph
    findings: Findings = ()


class _TimeInTpc:
    """Of this process. A loop that did not choose tpc is told once what it pays."""

    def __init__(self) -> None:
        self._seconds: list[float] = []

    @contextlib.contextmanager
    def counted(self, engine: Engine) -> Iterator[None]:
        start = time.monotonic()
        yield
        if engine == "auto" and not was_announced(_NATIVE_IS_FASTER):
            self._seconds.append(time.monotonic() - start)
            if len(self._seconds) > 1 and sum(self._seconds) > _SECONDS_BEFORE_ADVICE:
                announce(_NATIVE_IS_FASTER)


_time_in_tpc = _TimeInTpc()


class Searcher:
    """Runs the searches of one study, each only once for all its questions."""

    def __init__(self, running: Running) -> None:
        self._running = running
        self._outputs: dict[Hashable, SearchOutput] = {}
        self._repeated_in_tpc: set[Hashable] = set()
        self._replays: dict[Hashable, Replay] = {}

    def run(self, search: Search, engine: Engine) -> EngineResult:
        if engine == "tpc":
            _check_tpc(search)
        output = self._natively(search, engine)
        if engine == "native" or (engine == "auto" and not _is_quick_in_tpc(output)):
            return EngineResult(output=output, engine="native")
        if engine == "auto" and not _has_tpc():
            return EngineResult(output=output, engine="native", findings=(NO_TPC,))
        if search.key not in self._repeated_in_tpc:
            with _time_in_tpc.counted(engine):
                _repeat_all_in_tpc(output, self._running)
            self._repeated_in_tpc.add(search.key)
        return EngineResult(output=output, engine="tpc")

    def replay(self, search: Search, runs: Sequence[int]) -> Replay:
        """Of the questions that share a search, only the first is replayed."""
        if search.key not in self._replays:
            output = self._outputs[search.key]
            self._replays[search.key] = _replay(output, runs, self._running)
        return self._replays[search.key]

    def _natively(self, search: Search, engine: Engine) -> SearchOutput:
        if search.key not in self._outputs:
            refuse_hopeless(search)
            most_tests = limits.TESTS_TPC if engine == "tpc" else None
            marks, calls = search_natively(search, self._running, most_tests)
            graphs = RunGraphs(marks, self._running.n_jobs)
            self._outputs[search.key] = SearchOutput(
                search=search, graphs=graphs, calls=calls
            )
        return self._outputs[search.key]


def _replay(output: SearchOutput, wanted: Sequence[int], running: Running) -> Replay:
    """As many of the runs as tpc can do in its time."""
    if not _suits_tpc(output.search):
        return Replay()
    runs: tuple[int, ...] = ()
    for run in dict.fromkeys(wanted):
        with_this_one = tuple(sorted([*runs, run]))
        if tpc_seconds(output, with_this_one) <= TPC_BUDGET:
            runs = with_this_one
    if not runs:
        return Replay(findings=(_TOO_SLOW,))
    if not _has_tpc():
        return Replay(findings=(NO_TPC,))
    with _time_in_tpc.counted("auto"):
        repeat_in_tpc(output, runs, running)
    return Replay(runs=runs)


def _suits_tpc(search: Search) -> bool:
    return search.rule != "sepset" and search.threshold <= _LARGEST_THRESHOLD


def _has_tpc() -> bool:
    """If it is missing, the user is told at once."""
    if not tpc_is_installed():
        announce(NO_TPC)
        return False
    return True


def repeat_in_tpc(output: SearchOutput, runs: Sequence[int], running: Running) -> None:
    """Have tpc do these runs, in rising order. Its graphs must be the native ones."""
    search = output.search
    with r_sessions(_workers(search, len(runs), running)) as sessions:
        marks = search_with_tpc(search, sessions, runs, output.calls, running.progress)
    differs = (marks != output.graphs.marks[list(runs)]).any(axis=(1, 2))
    if differs.any():
        differing = np.array(runs)[differs][:_MOST_RUNS_LISTED].tolist()
        raise EngineError(
            f"tpc and the native engine found different graphs in runs {differing} "
            f"(counted from 0), with seed {running.seed}. They should never differ. If "
            "the test is your own, check that it gives the same value for the same "
            "arguments. Otherwise this is a fault of pcbridge or of an untried tpc; "
            "please report it, with the output of `pcbridge doctor`."
        )


def _check_tpc(search: Search) -> None:
    if search.threshold > _LARGEST_THRESHOLD:
        raise InputError(
            f"A threshold of {search.threshold:.0f} standard errors has no p-value "
            "that tpc can use.",
            Remedy("Choose a smaller c*, such as the usual one", c_star=0.01),
        )
    with r_sessions(1):  # a missing R is named before any time is spent
        pass


def _is_quick_in_tpc(output: SearchOutput) -> bool:
    every_run = range(output.search.runs)
    return _suits_tpc(output.search) and tpc_seconds(output, every_run) <= TPC_BUDGET


def _repeat_all_in_tpc(output: SearchOutput, running: Running) -> None:
    every_run = range(output.search.runs)
    seconds = tpc_seconds(output, every_run)
    if running.progress and seconds > TPC_BUDGET:
        forecast(
            "The search in tpc",
            seconds / _workers(output.search, len(every_run), running),
            Remedy("The native engine gives the same graphs in seconds", engine="auto"),
        )
    repeat_in_tpc(output, every_run, running)


def _workers(search: Search, runs: int, running: Running) -> int:
    """Per-call draws are one stream, run after run."""
    return 1 if search.draws.per_call else min(running.n_jobs, runs)
