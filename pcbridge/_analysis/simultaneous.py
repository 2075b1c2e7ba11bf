"""``simultaneous=True``: the error budget, shared among several intervals.

Some interval misses only if a search misses the true graph, or the true graph's
interval misses. With K intervals from S searches, each search gets ν / S and each
interval (γ − ν) / K. So where the search is shared, ν is spent once.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from pcbridge._analysis.plan import Plan
from pcbridge._analysis.subgroups import Key
from pcbridge._discovery.interface import Structures

_Parts = Mapping[Key, Mapping[str, Plan]]


def holding_together(
    wholes: Mapping[Key, Plan], parts: _Parts
) -> tuple[dict[Key, Plan], dict[Key, dict[str, Plan]]]:
    """With subgroups, the intervals are theirs and those of their differences."""
    of_parts = [part for own in parts.values() for part in own.values()]
    intervals = 2 * len(of_parts) - len(wholes) if parts else len(wholes)
    searches = len({plan.structures for plan in [*wholes.values(), *of_parts]})
    renewed: dict[Structures, Structures] = {}

    def stricter(plan: Plan) -> Plan:
        old = plan.structures
        method, level = plan.choices.method.as_one_of(plan.level, intervals, searches)
        if old not in renewed:
            suited = method if type(old.method) is type(method) else old.method
            renewed[old] = suited.structures(old.study, level)
        given = plan.choices.request.method if method is plan.choices.method else method
        return replace(
            plan,
            choices=plan.choices.changed(method=given, level=level),
            structures=renewed[old],
            together=intervals,
        )

    return (
        {key: stricter(plan) for key, plan in wholes.items()},
        {
            key: {level: stricter(plan) for level, plan in own.items()}
            for key, own in parts.items()
        },
    )
