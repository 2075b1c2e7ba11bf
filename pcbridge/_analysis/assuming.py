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
from pcbridge._data.digest import Digest, digest_of
from pcbridge._data.preparation import Data
from pcbridge._data.restriction import check_where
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

    def digest(self, request: Request) -> Digest | None:
        """Under a design, the rows outside a restriction count too."""
        if not isinstance(self.data, Data):
            return None
        return digest_of(
            self.data, () if request.design else check_where(request.where)
        )

    def plan(self, request: Request) -> tuple[Plan, Inputs]:
        """Later requests may differ from the first only in statements of the order."""
        choices = choices_of(request)
        if self.planner is not None:
            return self.planner.plan(choices), self
        ((choices, _, planner),) = prepare_each(self.data, [choices])
        kept = self if choices.narrowed else replace(self, planner=planner)
        return planner.plan(choices), kept


Pair = tuple[Name, Name]  # (earlier, later)
# A column, which is placed beside its tier's cause; or (column, cause).
Placed = Name | tuple[Name, Name]


def pairs_assumed(
    record: Record, request: Request, before: Sequence[Placed], after: Sequence[Placed]
) -> list[Pair]:
    if not (before or after):
        raise InputError("Name a column that comes before the exposure, or after it.")
    earlier = [_beside_its_cause(one, record) for one in before]
    later = [_beside_its_cause(one, record) for one in after]
    if both := [name for name, cause in earlier if (name, cause) in later]:
        raise InputError(
            f"{listed(both)} cannot come both before and after the exposure."
        )
    set_aside = choices_of(request).handling.set_aside
    placed = (*earlier, *later)
    if misplaced := [name for name, cause in placed if name in (cause, *set_aside)]:
        raise InputError(
            f"{listed(misplaced)} is the exposure, an event, a control or a part of "
            "the design, so it has no place before or after the exposure."
        )
    return [*earlier, *((cause, name) for name, cause in later)]


def _beside_its_cause(placed: Placed, record: Record) -> tuple[Name, Name]:
    target = record.target
    if isinstance(placed, tuple | list):
        if len(placed) != 2 or placed[1] not in target.causes:
            raise InputError(
                f"A pair must be a column and then one of {listed(target.causes)}, not "
                f"{placed!r}."
            )
        return placed[0], placed[1]
    tier_of = dict(zip(record.data.variables, record.data.tiers))
    beside = [one for one in target.causes if tier_of[one] == tier_of.get(placed)]
    if target.joint and len(beside) != 1:
        raise InputError(
            f"Say which exposure {placed!r} comes before or after, as in "
            f"[{(placed, target.causes[0])!r}]."
        )
    return placed, (beside or target.causes)[0]


def with_answers(request: ARequest, pairs: Sequence[Pair]) -> ARequest:
    knowledge = request.knowledge or Knowledge()
    return replace(
        request, knowledge=replace(knowledge, before=[*knowledge.before, *pairs])
    )


def as_assumed(record: Record, earlier: Record, pairs: Sequence[Pair]) -> Record:
    """With what was assumed since the first look, which `earlier` was or followed."""
    refuse_other_data(record.data, earlier.data)
    assumed = earlier.assumed or Assumed(
        pairs=(), without=tuple(one.intervals for one in earlier.answers)
    )
    assumed = replace(assumed, pairs=tuple(dict.fromkeys([*assumed.pairs, *pairs])))
    data = replace(record.data, subgroup=earlier.data.subgroup)
    return replace(record, assumed=assumed, data=data)


def refuse_other_data(new: DataSummary, old: DataSummary) -> None:
    has_other_columns = not old.chosen_from and new.columns != old.columns
    if has_other_columns or new.flow[:1] != old.flow[:1]:
        raise InputError(
            "These are not the data that the result came from: their rows or columns "
            "differ."
        )


def refuse_another_order(new: Digest | None, old: Digest) -> None:
    """The columns' summaries cannot show that values have moved between rows."""
    if new and new.columns == old.columns and new.sha256 != old.sha256:
        raise InputError(
            "These are not the data that the result came from: each column has the "
            "same values, but some are in other rows."
        )
