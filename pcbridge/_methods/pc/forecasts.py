"""How long tpc would take."""

from __future__ import annotations

from collections.abc import Sequence

from pcbridge._methods.pc.search import SearchOutput
from pcbridge._methods.pc.tpc import has_table

# Seconds, as measured on one core; ``docs/performance.md`` has the method.
_PER_TEST = 35e-6
_PER_TEST_ON_DEMAND = 150e-6
_PER_RUN_AND_PAIR = 0.4e-3
_PER_SKIPPED_DRAW = 50e-9


def tpc_seconds(output: SearchOutput, runs: Sequence[int]) -> float:
    """For these runs, in rising order.

    It follows from the count of tests alone, so the same search gets the same forecast.
    """
    search = output.search
    calls = output.calls
    tests = calls.sum() if len(runs) == len(calls) else calls[list(runs)].sum()
    per_test = _PER_TEST if has_table(search) else _PER_TEST_ON_DEMAND
    pairs = search.size * (search.size - 1) / 2
    skipped_draws = calls[: runs[-1]].sum() if search.draws.per_call else 0
    return float(
        tests * per_test
        + len(runs) * pairs * _PER_RUN_AND_PAIR
        + skipped_draws * _PER_SKIPPED_DRAW
    )
