"""The question that methods and estimators are both asked."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pcbridge._common.names import find_name
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.columns import Column
from pcbridge._data.stack import Stack
from pcbridge._data.survival import FollowUp
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._findings.python import as_arguments
from pcbridge._findings.wording import worded
from pcbridge._knowledge.constraints import Constraints, resolve
from pcbridge._knowledge.knowledge import Knowledge, without

T = TypeVar("T")


class SharedWork:
    """What several questions about the same data, with one seed, compute only once."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}
        self._latest: tuple[Hashable, Any] | None = None

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def latest(self, key: Hashable, compute: Callable[[], T]) -> T:
        """For a value so large that only one is kept."""
        if self._latest is None or self._latest[0] != key:
            self._latest = None
            self._latest = key, compute()
        return self._latest[1]


@dataclass(frozen=True, eq=False)
class Question:
    """Checked data and knowledge, with the exposure and the outcome by position."""

    stack: Stack
    constraints: Constraints
    exposure: int
    outcome: int
    level: float
    running: Running
    shared: SharedWork
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def table(self) -> Table:
        """The first table, which stands for all in everything but imputed cells."""
        return self.stack.tables[0]

    @property
    def exposure_column(self) -> Column:
        return self.table.columns[self.exposure]

    @property
    def outcome_column(self) -> Column:
        return self.table.columns[self.outcome]

    @property
    def follow_up(self) -> FollowUp | None:
        """None unless the outcome is a censored time."""
        return self.stack.follow_up(self.outcome)

    def note(self, message: str) -> None:
        """Add something that the user should know, once."""
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        """Add a note so grave that it is shown beside the interval."""
        if message not in self.warnings:
            self.warnings.append(message)
        self.note(message)


def make_question(
    stack: Stack,
    exposure: Name,
    outcome: Name,
    knowledge: Knowledge,
    level: float = 0.95,
    running: Running = Running(),
    shared: SharedWork | None = None,
) -> Question:
    table = stack.tables[0]
    x = find_name(exposure, table.names, "the exposure")
    y = find_name(outcome, table.names, "the outcome")
    if x == y:
        raise InputError(
            f"The exposure and the outcome are the same column, {exposure!r}. "
            "Name two different ones."
        )
    if table.blocks[y].levels > 2:
        raise InputError(
            f"{outcome!r} has {table.blocks[y].levels} categories, but the outcome "
            "must be numeric or two-valued. Merge its categories into two."
        )
    if stack.follow_up(x):
        raise InputError(
            f"{exposure!r} is a censored time, and cannot be the exposure."
        )
    knowledge = without(knowledge, stack.set_aside)
    constraints, notes = resolve(knowledge, table.names, x, y)
    question = Question(
        stack,
        constraints,
        x,
        y,
        level,
        running,
        shared or SharedWork(),
        [worded(f, as_arguments) for f in (*stack.findings, *notes)],
    )
    return question
