"""What every method returns."""

from __future__ import annotations

import abc
from dataclasses import dataclass, field
from typing import Mapping

from pcbridge._data.knowledge import Knowledge
from pcbridge._data.question import Question
from pcbridge._types import Array, Name

ADJUSTMENTS = ("parents", "parents+earlier", "optimal")


@dataclass(frozen=True, eq=False)
class Plausible:
    """Distinct adjustment sets, as rows of booleans, and how they were found."""

    sets: Array
    columns: Mapping[str, Array]  # what else is known of each set
    # [set, a]: all that supports the set puts a before, or after, the exposure
    before: Array | None = None
    after: Array | None = None
    reach: Array | None = None  # each set's half-width, as a share of the full one
    naive: Array | None = None  # the sets of the one best model, for comparison
    graphs: Array | None = None
    flaws: Array | None = None
    engine: str | None = None
    screen: str | None = None
    c_star: float | None = None
    threshold: float | None = None
    # for each c* tried: the share of runs kept, the screen, and the sets
    grid: Mapping[float, tuple[float, str | None, Array]] = field(default_factory=dict)


class Method(abc.ABC):
    """A way to find the plausible adjustment sets."""

    def _spent(self, level: float) -> float:
        """The part of the error budget set aside for missing the true graph."""
        return 0.0

    def _knowledge(self, knowledge: Knowledge, x: Name, y: Name) -> Knowledge:
        """The user's knowledge, with any defaults of the method's own."""
        return knowledge

    @abc.abstractmethod
    def _plausible(self, question: Question, adjustment: str) -> Plausible:
        """Find the sets."""
