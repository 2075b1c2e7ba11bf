"""What the methods that run PC have in common."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from pcbridge._checks import check_choice, check_whole
from pcbridge._data.question import Question
from pcbridge._errors import InputError, TooLarge
from pcbridge._methods.base import Method
from pcbridge._methods.screening import SCREENS, Screened, screen_graphs, sets_or_none
from pcbridge._search.engines import ENGINES, run_search
from pcbridge._search.job import RULES, Search
from pcbridge._statistics.fisher import FisherZ
from pcbridge._statistics.protocol import AnyTest, check_test
from pcbridge._statistics.sources import Statistics
from pcbridge._types import Array

NAIVE_ALPHA = 0.01


@dataclass(frozen=True, kw_only=True)
class Searching(Method):
    rule: str = "majority"
    max_conditioning: int | None = None
    test: AnyTest = FisherZ()
    engine: str = "auto"
    screen: str = "auto"

    def __post_init__(self) -> None:
        check_choice("rule", self.rule, RULES)
        check_choice("engine", self.engine, ENGINES)
        check_choice("screen", self.screen, SCREENS)
        check_test(self.test)
        if self.max_conditioning is not None:
            check_whole("max_conditioning", self.max_conditioning, 0)
        if self.rule == "sepset" and self.engine == "tpc":
            raise InputError(
                "tpc has no rule='sepset'. Use engine='native', or another rule."
            )

    def _search(
        self, question: Question, statistics: Any, threshold: float, **more: Any
    ) -> tuple[Screened, str]:
        """The screened graphs, and the engine that found them."""
        search = Search(
            statistics,
            question.constraints,
            threshold,
            rule=self.rule,
            max_conditioning=self.max_conditioning,
            **more,
        )
        graphs, engine = run_search(search, self.engine, question)
        return screen_graphs(graphs, self.screen, question), engine

    def _naive_sets(
        self, question: Question, statistics: Statistics, adjustment: str
    ) -> Array:
        """The sets of one plain PC run, which the result shows for comparison.

        If its graph is not valid, it is read locally, a clash as an undirected edge.
        """
        plain = replace(self, engine="native", screen="graph")
        try:
            screened, _ = plain._search(question, statistics, critical(NAIVE_ALPHA))
            if not screened.valid:
                marks = np.minimum(screened.graphs, 1)
                screened = Screened(marks, np.zeros(1, np.int64), "local", 1)
            return sets_or_none(screened, question, adjustment)
        except TooLarge:
            return np.empty((0, len(question.table.names)), bool)


def critical(alpha: float) -> float:
    """The size of statistic whose two-sided p-value is `alpha`."""
    return float(-ndtri(alpha / 2))
