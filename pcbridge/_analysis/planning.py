"""From the data to each question's plan, on the whole table or on a narrow one."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcbridge._analysis.load import load_draft, read_input, sparing_in_errors
from pcbridge._analysis.narrowing import Narrower
from pcbridge._analysis.plan import Plan, Planner
from pcbridge._analysis.request import Choices, Request, choices_of
from pcbridge._common.types import Name
from pcbridge._data.stack import Stack
from pcbridge._errors import TooLarge


class Prepared(NamedTuple):
    """A question with its table. Those that use the whole table share the planner."""

    choices: Choices
    data: object
    planner: Planner


def plan_one(data: object, request: Request) -> Plan:
    (prepared,) = prepare_each(data, [choices_of(request)])
    return prepared.planner.plan(prepared.choices)


def prepare_each(
    data: object, asked: Sequence[Choices], by: Name | None = None
) -> Iterator[Prepared]:
    if isinstance(data, Stack):  # benchmarks and studies prepare it themselves
        shared = Planner(load_draft(data, asked))
        for choices in asked:
            yield Prepared(choices=choices, data=data, planner=shared)
        return
    table = read_input(data, asked[0].handling.design)
    narrower = Narrower(table, asked, also_needed=by)
    whole = [choices for choices in asked if not narrower.is_needed(choices)]
    planner = Planner(load_draft(table, whole)) if whole else None
    if planner and narrower.may_stand_in(whole[0]) and not _finishes(planner, whole[0]):
        planner = None

    uses_the_whole = set(whole)
    for choices in asked:
        if planner and choices in uses_the_whole:
            yield Prepared(choices=choices, data=table, planner=planner)
            continue
        with sparing_in_errors(choices.handling.needed):
            narrow, own = narrower.around(choices)
        yield Prepared(
            choices=own, data=narrow, planner=Planner(load_draft(narrow, [own]))
        )


def _finishes(planner: Planner, choices: Choices) -> bool:
    """Whether the search does. The planner keeps it, so nothing is done twice."""
    with contextlib.suppress(TooLarge):
        plan = planner.plan(choices)
        plan.structures.adjustment_sets(plan.query)
        return True
    return False
