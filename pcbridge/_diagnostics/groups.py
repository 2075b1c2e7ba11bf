"""The two groups of rows that an effect compares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Flags
from pcbridge._question import Question


@dataclass(frozen=True, eq=False)
class Group:
    label: str  # "unexposed" or "exposed"
    level: float  # of the exposure
    rows: Flags

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.rows))


@dataclass(frozen=True, eq=False)
class ComparedGroups:
    """With a categorical exposure, some rows may be in neither."""

    unexposed: Group
    exposed: Group

    @property
    def both(self) -> tuple[Group, Group]:
        return self.unexposed, self.exposed

    @property
    def rows(self) -> tuple[Flags, Flags]:
        return self.unexposed.rows, self.exposed.rows


def compared_groups(
    question: Question, levels: tuple[float, float] | None
) -> ComparedGroups | None:
    """None unless the exposure is two-valued or categorical, and its levels known."""
    if not question.table.has_rows:
        return None
    levels = levels or question.table.two_values(question.exposure)
    if levels is None or not question.table.has_groups(question.exposure):
        return None
    start, end = levels
    values = question.exposure_column.values
    return ComparedGroups(
        unexposed=Group(label="unexposed", level=start, rows=values == start),
        exposed=Group(label="exposed", level=end, rows=values == end),
    )
