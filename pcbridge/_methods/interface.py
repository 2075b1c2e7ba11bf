"""What every method offers and returns."""

from __future__ import annotations

import abc
from collections.abc import Mapping
from dataclasses import dataclass

from pcbridge._common.description import Description
from pcbridge._common.types import Array, Name
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._methods.evidence import Evidence
from pcbridge._numerics.intervals import Intervals
from pcbridge._question import Question

ADJUSTMENTS = ("parents", "parents+earlier", "optimal")


@dataclass(frozen=True, eq=False)
class AdjustmentSets:
    """Distinct plausible adjustment sets, as rows of booleans, and their evidence."""

    sets: Array
    evidence: Evidence
    columns: Mapping[str, Array]  # what else the table of estimates shows of each set
    support: Array | float = 0.0  # higher for sets that the data support better
    half_width_share: Array | float = 1.0  # the part of its interval that a set keeps
    # [set, a]: all that supports the set puts a before, or after, the exposure
    before: Array | None = None
    after: Array | None = None
    naive: Array | None = None  # the sets of the one best model, for comparison
    alternatives: tuple[Array, ...] = ()  # the sets that other settings would give


class Method(abc.ABC):
    """A way to find the plausible adjustment sets."""

    @abc.abstractmethod
    def _find_sets(self, question: Question, adjustment: str) -> AdjustmentSets:
        """Check that the method suits the question, and find the sets."""

    @abc.abstractmethod
    def _describe(self) -> tuple[Description, ...]:
        """What the result says of the method, and then of any test that it uses."""

    def _spent(self, level: float) -> float:
        """The part of the error budget set aside for missing the true graph."""
        return 0.0

    def _knowledge(self, knowledge: Knowledge, x: Name, y: Name) -> Knowledge:
        """The user's knowledge, with any defaults of the method's own."""
        return knowledge

    def _conclude(
        self,
        question: Question,
        found: AdjustmentSets,
        at_ends: Mapping[str, Array],
        alternatives: tuple[Intervals, ...],
    ) -> Evidence:
        """The evidence, given the columns of the two sets that give the ends."""
        return found.evidence
