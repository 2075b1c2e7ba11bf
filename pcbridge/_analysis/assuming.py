"""An analysis that is run, and run again with answers to its questions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pcbridge._analysis.load import read_input
from pcbridge._analysis.plan import Plan, Planner
from pcbridge._analysis.planning import prepare_each
from pcbridge._analysis.request import ARequest, Request, choices_of
from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._data.stack import Stack
from pcbridge._errors import InputError
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._result.record import Assumed, DataSummary, Record

_MOST_CELLS_COPIED = 5_000_000


@dataclass(frozen=True, eq=False)
class Inputs:
    """The data that a result holds on to. They are never saved or pickled."""

    data: object
    planner: Planner | None = None  # with the checked and imputed tables

    @classmethod
    def read(cls, data: object, request: Request) -> Inputs:
        """A copy, where that is cheap, since the user may go on to change the table."""
        table = data if isinstance(data, Stack) else read_input(data, request.design)
        if isinstance(table, pd.DataFrame):
            table = table.copy(deep=table.size <= _MOST_CELLS_COPIED)
        return cls(table)

    def plan(self, request: Request) -> tuple[Plan, Inputs]:
        """Later requests may differ from the first only in statements of the order."""
        choices = choices_of(request)
        if self.planner is not None:
            return self.planner.plan(choices), self
        ((choices, _, planner),) = prepare_each(self.data, [choices])
        kept = self if choices.narrowed else replace(self, planner=planner)
        return planner.plan(choices), kept


def with_answers(
    request: ARequest, before: Sequence[Name], after: Sequence[Name]
) -> ARequest:
    """The request in which those columns come before the exposure, and after it."""
    if not (before or after):
        raise InputError("Name a column that comes before the exposure, or after it.")
    if both := [name for name in before if name in after]:
        raise InputError(
            f"{listed(both)} cannot come both before and after the exposure."
        )
    exposure = request.exposure
    unordered = [exposure, *choices_of(request).handling.set_aside]
    if misplaced := [name for name in (*before, *after) if name in unordered]:
        raise InputError(
            f"{listed(misplaced)} is the exposure, an event, a control or a part of "
            "the design, so it has no place before or after the exposure."
        )
    knowledge = request.knowledge or Knowledge()
    pairs = [(name, exposure) for name in before] + [(exposure, name) for name in after]
    return replace(
        request, knowledge=replace(knowledge, before=[*knowledge.before, *pairs])
    )


def as_assumed(
    record: Record, earlier: Record, before: Sequence[Name], after: Sequence[Name]
) -> Record:
    """With what was assumed since the first look, which `earlier` was or followed."""
    refuse_other_data(record.data, earlier.data)
    so_far = earlier.assumed or Assumed(
        before=(), after=(), without=tuple(one.intervals for one in earlier.answers)
    )
    assumed = replace(
        so_far,
        before=tuple(dict.fromkeys([*so_far.before, *before])),
        after=tuple(dict.fromkeys([*so_far.after, *after])),
    )
    data = replace(record.data, subgroup=earlier.data.subgroup)
    return replace(record, assumed=assumed, data=data)


def refuse_other_data(new: DataSummary, old: DataSummary) -> None:
    has_other_columns = not old.chosen_from and new.columns != old.columns
    if has_other_columns or new.flow[:1] != old.flow[:1]:
        raise InputError(
            "These are not the data that the result came from: their rows or columns "
            "differ."
        )
