"""What the methods that run PC have in common."""

from __future__ import annotations

import abc
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from pcbridge._common import limits
from pcbridge._common.arguments import check_choice, check_whole
from pcbridge._common.description import FAITHFULNESS, Description
from pcbridge._common.types import Array
from pcbridge._errors import InputError, TooLarge
from pcbridge._independence.fisher_z import FisherZ
from pcbridge._independence.interface import BuiltInTest, Statistics
from pcbridge._independence.own import IndependenceTest, as_test
from pcbridge._methods.evidence import Evidence, Runs
from pcbridge._methods.interface import AdjustmentSets, Method
from pcbridge._methods.pc.advice import advise
from pcbridge._methods.pc.draws import NO_NOISE, Draws
from pcbridge._methods.pc.engines import ENGINES, confirm, run_search
from pcbridge._methods.pc.screen import (
    SCREENS,
    Screened,
    read_leniently,
    screen_graphs,
    sets_of,
    sets_or_none,
)
from pcbridge._methods.pc.search import RULES, Search
from pcbridge._numerics.intervals import Intervals
from pcbridge._question import Question

NAIVE_ALPHA = 0.01
TIERED_PC = (
    "Andrews RM, Foraita R, Didelez V, Witte J (2021). A practical guide to causal "
    "discovery with cohort data. arXiv:2108.13395."
)


@dataclass(frozen=True, kw_only=True)
class Searching(Method):
    rule: str = "majority"
    max_conditioning: int | None = None
    test: BuiltInTest | IndependenceTest = FisherZ()
    engine: str = "auto"
    screen: str = "auto"

    def __post_init__(self) -> None:
        check_choice("rule", self.rule, RULES)
        check_choice("engine", self.engine, ENGINES)
        check_choice("screen", self.screen, SCREENS)
        as_test(self.test)
        if self.max_conditioning is not None:
            check_whole("max_conditioning", self.max_conditioning, 0)
        if self.rule == "sepset" and self.engine == "tpc":
            raise InputError(
                "tpc has no rule='sepset'. Use engine='native', or another rule."
            )

    @abc.abstractmethod
    def _search_of(self, question: Question, c_star: float | None = None) -> Search:
        """The runs that give the answer."""

    def _described(self, text: str, *references: str) -> tuple[Description, ...]:
        own = Description(
            type(self).__name__, text, (FAITHFULNESS,), (*references, TIERED_PC)
        )
        return own, as_test(self.test).describe()

    def _job(
        self,
        question: Question,
        threshold: float,
        runs: int = 1,
        draws: Draws = NO_NOISE,
        statistics: Callable[[int], Statistics] | None = None,
    ) -> Search:
        return Search(
            statistics
            or question.shared.get(
                "statistics", lambda: as_test(self.test).bind(question)
            ),
            question.constraints,
            threshold,
            draws,
            runs,
            self.rule,
            self.max_conditioning,
        )

    def _screened(self, question: Question, search: Search, engine: str) -> Screened:
        return screen_graphs(
            run_search(search, engine, question).graphs, self.screen, question
        )

    def _sets(
        self, question: Question, adjustment: str, c_star: float | None = None
    ) -> AdjustmentSets:
        """Search, screen, and list the sets of the kept runs."""
        search = self._search_of(question, c_star)
        try:
            searched = run_search(search, self.engine, question)
            screened = screen_graphs(searched.graphs, self.screen, question)
            found = sets_of(screened, question, adjustment)
        except TooLarge as error:
            if search.runs * search.size**2 > limits.GRAPH_BYTES:
                raise
            raise TooLarge(
                f"{error} {advise(search, self.engine, c_star, question)}"
            ) from None
        assert isinstance(found.evidence, Runs)
        runs = replace(
            found.evidence,
            engine=searched.engine,
            threshold=search.threshold,
            c_star=c_star,
        )
        return replace(found, evidence=runs)

    def _conclude(
        self,
        question: Question,
        found: AdjustmentSets,
        at_ends: Mapping[str, Array],
        alternatives: tuple[Intervals, ...],
    ) -> Evidence:
        runs = found.evidence
        confirmed: tuple[int, ...] = ()
        assert isinstance(runs, Runs)
        if self.engine == "auto" and runs.engine == "native":
            search = self._search_of(question, runs.c_star)
            confirmed = confirm(search, at_ends["first_run"].tolist(), question)
        tuning = (
            row._replace(intervals=i) for row, i in zip(runs.tuning, alternatives)
        )
        return replace(runs, confirmed=confirmed, tuning=tuple(tuning))

    def _naive_sets(self, question: Question, adjustment: str) -> Array:
        """The sets of one plain PC run, which the result shows for comparison.

        If its graph is not valid, it is read locally, a clash as an undirected edge.
        """
        try:
            search = self._job(question, critical(NAIVE_ALPHA))
            graphs = run_search(search, "native", question).graphs
            screened = screen_graphs(graphs, "graph", question)
            if not screened.valid:
                screened = replace(
                    read_leniently(graphs, question), read_as=graphs.clip(0, 1)
                )
            return sets_or_none(screened, question, adjustment)
        except TooLarge:
            return np.empty((0, len(question.table.names)), bool)


def critical(alpha: float) -> float:
    """The size of statistic whose two-sided p-value is `alpha`."""
    return float(-ndtri(alpha / 2))
