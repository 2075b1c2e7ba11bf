"""What every method offers and returns."""

from __future__ import annotations

import abc
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from pcbridge._common.description import Description
from pcbridge._common.types import Array, Flags, Floats, Name
from pcbridge._discovery.evidence import Evidence
from pcbridge._findings.finding import Findings
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._question import Question

if TYPE_CHECKING:
    from pcbridge._discovery.pc.c_star import Trial
    from pcbridge._discovery.pc.search import SearchOutput


@dataclass(frozen=True, eq=False, kw_only=True)
class AdjustmentSets:
    """The distinct plausible adjustment sets. Only the first two fields are needed."""

    sets: Flags  # sets × variables
    evidence: Evidence
    findings: Findings = ()

    # Each of these has a value for each set.
    columns: Mapping[str, Array] = field(default_factory=dict)  # for result.estimates
    support: Floats | float = 0.0  # higher for sets that the data support better
    half_width_share: Floats | float = 1.0  # the part of its interval that a set keeps

    # For the hints. [set, a]: variable a comes before, or after, the exposure in every
    # DAG or order that gives the set.
    before: Flags | None = None
    after: Flags | None = None

    naive: Flags | None = None  # the sets of the one best model, for comparison
    runners_up: Flags | None = None  # sets that were left out on slight evidence
    trials: tuple[Trial, ...] = ()  # what other values of c* give, for their table
    to_confirm: SearchOutput | None = None  # a native search that tpc should check


# It answers any number of questions about one table, with one seed.
SetFinder = Callable[[Question], AdjustmentSets]


class Method(abc.ABC):
    """A way to find the plausible adjustment sets. It never sees an estimate."""

    @abc.abstractmethod
    def make_finder(self) -> SetFinder:
        """A new finder, which may remember the work that its questions share.

        It refuses a question that the method does not suit.
        """

    @abc.abstractmethod
    def describe(self) -> tuple[Description, ...]:
        """What the result says of the method, and then of any test that it uses."""

    def error_spent(self, level: float) -> float:
        """The part of the error rate 1 − level set aside for missing the true graph."""
        return 0.0

    def suited_to(self, question: Question) -> Method:
        """Itself, or a simpler method that gives the same answer to this question."""
        return self

    def refuse_if_hopeless(self, question: Question) -> None:  # noqa: B027 (optional)
        """Raise `TooLarge` if a quick look shows that the search would never end."""

    def complete_knowledge(
        self, knowledge: Knowledge, exposure: Name, outcome: Name
    ) -> Knowledge:
        """The user's knowledge, with any defaults of the method's own."""
        return knowledge

    def affected_by(self, exposure: Name) -> Collection[Name]:
        """What it knows, before any search, to descend from the exposure."""
        return ()
