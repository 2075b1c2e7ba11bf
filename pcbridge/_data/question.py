"""The question that methods and estimators are both asked."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field

from pcbridge._checks import check_whole, find_name
from pcbridge._data.constraints import Constraints, resolve
from pcbridge._data.knowledge import Knowledge
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._types import Name


@dataclass(frozen=True, eq=False)
class Question:
    """A checked table and knowledge, with the exposure and outcome by position."""

    table: Table
    constraints: Constraints
    exposure: int
    outcome: int
    level: float
    seed: int
    n_jobs: int
    progress: bool
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Add something that the user should know, once."""
        if message not in self.notes:
            self.notes.append(message)


def pose(
    table: Table,
    exposure: Name,
    outcome: Name,
    knowledge: Knowledge,
    level: float = 0.95,
    seed: int | None = None,
    n_jobs: int = 1,
    progress: bool = False,
) -> Question:
    x = find_name(exposure, table.names, "the exposure")
    y = find_name(outcome, table.names, "the outcome")
    if x == y:
        raise InputError(
            f"The exposure and the outcome are the same column, {exposure!r}. "
            "Name two different ones."
        )
    for column in (x, y):
        if column in table.levels:
            raise InputError(
                f"{table.names[column]!r} has {len(table.levels[column])} categories, "
                "but the exposure and the outcome must be numeric or two-valued. Keep "
                "the rows of two categories, or merge categories."
            )
    seed = secrets.randbits(31) if seed is None else seed
    check_whole("seed", seed, 0, 2**63 - 1)
    constraints, notes = resolve(knowledge, table.names, x, y)
    notes = [*table.notes, *notes]
    return Question(table, constraints, x, y, level, int(seed), n_jobs, progress, notes)
