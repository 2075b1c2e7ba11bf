"""What the methods that run PC have in common: their settings, and their steps."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from pcbridge._common.arguments import check_choice, check_whole
from pcbridge._common.choices import ColliderRule, Engine, Screen
from pcbridge._common.description import FAITHFULNESS, Description
from pcbridge._common.types import Flags
from pcbridge._discovery.independence.fisher_z import FisherZ
from pcbridge._discovery.independence.interface import (
    BuiltInTest,
    IndependenceTest,
    Statistics,
    as_test,
)
from pcbridge._discovery.interface import AdjustmentSets, Method
from pcbridge._discovery.pc.adjustment_sets import (
    sets_for_comparison,
    sets_of_kept_runs,
)
from pcbridge._discovery.pc.draws import NO_NOISE, Draws
from pcbridge._discovery.pc.engines import Searcher
from pcbridge._discovery.pc.hopeless import advise
from pcbridge._discovery.pc.screen import keep_every_run, screen_runs, without_clashes
from pcbridge._discovery.pc.search import Search, StatisticsOfRun
from pcbridge._discovery.pc.threshold import critical_value
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Remedy
from pcbridge._question import Question

_NAIVE_ALPHA = 0.01
_TIERED_PC = (
    "Andrews RM, Foraita R, Didelez V, Witte J (2021). A practical guide to causal "
    "discovery with cohort data. arXiv:2108.13395."
)


@dataclass(frozen=True, kw_only=True)
class PCMethod(Method):
    """`Resample` documents the fields."""

    rule: ColliderRule = "majority"
    max_conditioning: int | None = None
    test: BuiltInTest | IndependenceTest = FisherZ()
    engine: Engine = "auto"
    screen: Screen = "auto"

    def __post_init__(self) -> None:
        check_choice("rule", self.rule, get_args(ColliderRule))
        check_choice("engine", self.engine, get_args(Engine))
        check_choice("screen", self.screen, get_args(Screen))
        as_test(self.test)
        if self.max_conditioning is not None:
            check_whole("max_conditioning", self.max_conditioning, 0)
        if self.rule == "sepset" and self.engine == "tpc":
            raise InputError(
                "tpc has no 'sepset' rule.",
                Remedy("Use another rule, or the native engine", engine="native"),
            )

    def _described(self, text: str, *references: str) -> tuple[Description, ...]:
        method = Description(
            name=type(self).__name__,
            text=text,
            assumptions=(FAITHFULNESS,),
            references=(*references, _TIERED_PC),
        )
        return method, as_test(self.test).describe()

    def _make_searcher(self) -> Searcher:
        return Searcher(as_test(self.test))

    def _make_search(
        self,
        question: Question,
        statistics: Statistics | StatisticsOfRun,
        threshold: float,
        runs: int = 1,
        draws: Draws = NO_NOISE,
    ) -> Search:
        return Search(
            statistics=statistics,
            constraints=question.constraints,
            threshold=threshold,
            draws=draws,
            runs=runs,
            rule=self.rule,
            max_conditioning=self.max_conditioning,
        )

    def _search_and_screen(
        self,
        searcher: Searcher,
        question: Question,
        search: Search,
        c_star: float | None = None,
    ) -> AdjustmentSets:
        """Learn the graphs, keep the valid ones, and list their adjustment sets."""
        with self._advising(search, question, c_star):
            learned = searcher.run(search, self.engine, question.running)
            screened = screen_runs(learned.output.graphs, self.screen, question)
            found = sets_of_kept_runs(
                screened,
                question,
                engine=learned.engine,
                threshold=search.threshold,
                c_star=c_star,
            )
        went_native = self.engine == "auto" and learned.engine == "native"
        return replace(
            found,
            findings=(*learned.findings, *found.findings),
            to_confirm=learned.output if went_native else None,
        )

    @contextlib.contextmanager
    def _advising(
        self, search: Search, question: Question, c_star: float | None
    ) -> Iterator[None]:
        """If the search is too large, add the settings that do finish."""
        try:
            yield
        except TooLarge as error:
            remedies = advise(search, self.engine, c_star, question)
            raise TooLarge(error.seen, *error.remedies, *remedies) from None

    def _naive_sets(self, searcher: Searcher, question: Question) -> Flags:
        """The sets of one plain PC run, which the result shows for comparison.

        If its graph is not valid, it is read locally, a clash as an undirected edge.
        """
        search = self._make_search(
            question, searcher.statistics(question), critical_value(_NAIVE_ALPHA)
        )
        try:
            graph = searcher.run(search, "native", question.running).output.graphs
        except TooLarge:
            return np.empty((0, question.size), bool)
        screened = screen_runs(graph, "graph", question)
        if not len(screened.kept_runs):
            screened = keep_every_run(graph.marks, without_clashes(graph.marks))
        return sets_for_comparison(screened, question)
