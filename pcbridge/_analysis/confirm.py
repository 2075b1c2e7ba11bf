"""Have R's tpc replay the runs behind the interval's ends, after a native search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pcbridge._common.running import Running
from pcbridge._discovery.interface import AdjustmentSets
from pcbridge._discovery.pc import engines
from pcbridge._discovery.pc.search import SearchOutput
from pcbridge._discovery.pc.tpc import tpc_seconds
from pcbridge._findings.finding import Findings, Remedy, note
from pcbridge._result.record import ConfidenceSet

_TOO_SLOW = note(
    "The native engine did the search. tpc confirmed no run, because even one would "
    "take it long.",
    Remedy("You can insist on it", engine="tpc"),
)


@dataclass(frozen=True)
class Confirmation:
    runs: tuple[int, ...] = ()  # in which tpc found the same graph
    findings: Findings = ()


class Confirmer:
    """Of the questions that share a search, only the first has its runs replayed."""

    def __init__(self, running: Running) -> None:
        self._running = running
        self._done: dict[SearchOutput, Confirmation] = {}

    def __call__(self, found: AdjustmentSets, answer: ConfidenceSet) -> Confirmation:
        output = found.to_confirm
        if output is None or not engines.suits_tpc(output.search):
            return Confirmation()
        if output not in self._done:
            at_the_ends = answer.columns["first_run"][answer.end_sets].tolist()
            self._done[output] = self._replay(output, at_the_ends)
        return self._done[output]

    def _replay(self, output: SearchOutput, wanted: Sequence[int]) -> Confirmation:
        runs = _within_budget(output, wanted)
        if not runs:
            return Confirmation(findings=(_TOO_SLOW,))
        if not engines.has_tpc():
            return Confirmation(findings=(engines.NO_TPC,))
        engines.repeat_in_tpc(output, runs, self._running)
        return Confirmation(runs=runs)


def _within_budget(output: SearchOutput, wanted: Sequence[int]) -> tuple[int, ...]:
    """As many of the runs as tpc can do in its time, in rising order."""
    runs: tuple[int, ...] = ()
    for run in dict.fromkeys(wanted):
        with_this_one = tuple(sorted([*runs, run]))
        if tpc_seconds(output, with_this_one) <= engines.TPC_BUDGET:
            runs = with_this_one
    return runs
