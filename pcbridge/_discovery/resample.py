"""The method of Chang, Guo and Malinsky (2026), Biometrika 113(1), asaf073.

This is their Step 1, resampling and screening, and the adjustment sets that Step 2
starts from. The rest of Step 2, aggregation, is the same for every method, and is in
``_analysis/aggregate.py``.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from pcbridge._common import limits
from pcbridge._common.arguments import check_between, check_choice, check_whole
from pcbridge._common.choices import DrawsKind, Engine
from pcbridge._common.description import (
    Description,
)
from pcbridge._discovery.independence.fisher_z import FisherZ
from pcbridge._discovery.interface import AdjustmentSets, SetFinder
from pcbridge._discovery.pc.c_star import (
    FEWEST_KEPT_COVERS_LESS,
    PAPER_GRID,
    Grid,
    try_grid,
)
from pcbridge._discovery.pc.draws import Draws
from pcbridge._discovery.pc.engines import Searcher
from pcbridge._discovery.pc.hopeless import refuse_hopeless
from pcbridge._discovery.pc.method import PCMethod
from pcbridge._discovery.pc.screen import Screened, screen_runs
from pcbridge._discovery.pc.search import Search
from pcbridge._discovery.pc.threshold import rejection_threshold
from pcbridge._errors import InputError
from pcbridge._question import Question


@dataclass(frozen=True)
class Resample(PCMethod):
    """Rerun tiered PC with resampled test statistics, and keep the valid graphs.

    Parameters
    ----------
    runs
        The number of runs, M.
    c_star
        The constant in the tests' threshold; smaller gives denser graphs. With
        ``"fewest-kept"``, the value in `c_grid` that keeps the fewest runs.
    nu
        The part of the error budget set aside for missing the true graph.
    max_neighbours
        The assumed largest degree. It enters only the threshold.
    draws
        ``"per-test"``: one draw for each run and test, as in the paper.
        ``"per-call"``: a fresh draw at every call, as in the authors' code.
    truncate
        Cut the draws at this many standard deviations.
    c_grid
        Values of c* to tabulate in ``result.tuning``. With ``"fewest-kept"`` the
        default is the paper's eight; otherwise there is none.
    rule
        How colliders are judged: ``"majority"``, ``"conservative"``, or ``"sepset"``
        (native engine only).
    max_conditioning
        The largest conditioning set in the adjacency search.
    test
        `FisherZ`, `RankFisherZ`, `GCM`, or an `IndependenceTest` of your own.
    engine
        ``"tpc"``, ``"native"``, or ``"auto"``: tpc if it is installed and would
        take under about 20 seconds. Otherwise the native engine, after which tpc
        replays the runs that set the ends of the interval.
    screen
        Keep a run if the whole ``"graph"`` is valid, if the exposure's ``"tier"``
        is, or if no edge at the exposure has a clash (``"local"``). ``"auto"`` is
        ``"graph"``, and ``"local"`` if that keeps fewer than 5. If that keeps none,
        it keeps every run and takes the clashes as undirected edges.

    Examples
    --------
    >>> import pcbridge as pb
    >>> sample = pb.simulate.draw(seed=1)
    >>> method = pb.Resample(runs=200, engine="native")
    >>> result = pb.estimate_effect(
    ...     sample.data, "X6", "X10", knowledge=sample.knowledge, method=method, seed=1
    ... )
    >>> len(result.graphs), sample.effect in result
    (200, True)
    """

    runs: int = 100
    c_star: float | Literal["fewest-kept"] = 0.01
    nu: float = 0.025
    max_neighbours: int = 7
    draws: DrawsKind = "per-test"
    truncate: float | None = None
    c_grid: Sequence[float] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("runs", self.runs, 1, limits.RUNS)
        if self.c_star != "fewest-kept":
            check_between("c_star, unless it is 'fewest-kept',", self.c_star, 0)
        check_between("nu", self.nu, 0, 0.5)
        check_whole("max_neighbours", self.max_neighbours, 0)
        check_choice("draws", self.draws, get_args(DrawsKind))
        if self.truncate is not None:
            check_between("truncate", self.truncate, 0)
        if not isinstance(self.c_grid, Iterable):
            raise InputError(f"c_grid must be a list of numbers, not {self.c_grid!r}.")
        object.__setattr__(self, "c_grid", tuple(self.c_grid))
        for value in self.c_grid:
            check_between("Each value in c_grid", value, 0)

    def error_spent(self, level: float) -> float:
        return self.nu

    def describe(self) -> tuple[Description, ...]:
        return self._described(
            "The graph was learned with the tiered PC algorithm (Andrews et al. 2021), "
            f"rerun {self.runs:,} times with resampled test statistics as proposed by "
            f"Chang, Guo and Malinsky (2026), with {self.nu:g} of the error rate set "
            "aside for missing the true graph. The threshold had "
            f"{self._c_star_in_words()} and allowed for {self.max_neighbours} "
            f"neighbours, and colliders were decided by the {self.rule} rule.",
            "Chang T-H, Guo Z, Malinsky D (2026). Post-selection inference for causal "
            "effects after causal discovery. Biometrika 113(1), asaf073.",
        )

    def _c_star_in_words(self) -> str:
        if self.c_star == "fewest-kept":
            return "the c* that kept the fewest runs"
        return f"c* = {self.c_star:g}"

    def refuse_if_hopeless(self, question: Question) -> None:
        if self.c_star == "fewest-kept" or not isinstance(self.test, FisherZ):
            return
        c_star = float(self.c_star)
        search = self._resampled_search(c_star, self._make_searcher(), question)
        with self._advising(search, question, c_star):
            refuse_hopeless(search)

    def make_finder(self) -> SetFinder:
        return functools.partial(self._find_sets, self._make_searcher())

    def _find_sets(self, searcher: Searcher, question: Question) -> AdjustmentSets:
        if self.c_star == "fewest-kept":
            return self._find_sets_at_fewest_kept(searcher, question)
        c_star = float(self.c_star)
        found = self._find_sets_at(c_star, searcher, question)
        if not self.c_grid:
            return found
        # This grid does not decide the answer, so it runs natively.
        grid = self._try_grid([*self.c_grid, c_star], "native", searcher, question)
        return _with_grid(found, grid, question)

    def _find_sets_at(
        self, c_star: float, searcher: Searcher, question: Question
    ) -> AdjustmentSets:
        search = self._resampled_search(c_star, searcher, question)
        found = self._search_and_screen(searcher, question, search, c_star)
        return replace(found, naive=self._naive_sets(searcher, question))

    def _resampled_search(
        self, c_star: float, searcher: Searcher, question: Question
    ) -> Search:
        """Algorithm 2: M runs of PC, each test with a draw from N(statistic, 1)."""
        threshold = rejection_threshold(
            n=question.table.n,
            variables=question.size,
            runs=self.runs,
            c_star=c_star,
            nu=self.nu,
            max_neighbours=self.max_neighbours,
        )
        draws = Draws(
            seed=question.running.seed,
            per_call=self.draws == "per-call",
            cut=math.inf if self.truncate is None else self.truncate,
        )
        statistics = searcher.statistics(question)
        return self._make_search(question, statistics, threshold, self.runs, draws)

    def _find_sets_at_fewest_kept(
        self, searcher: Searcher, question: Question
    ) -> AdjustmentSets:
        values = self.c_grid or PAPER_GRID
        engine: Engine = "tpc" if self.engine == "tpc" else "native"
        grid = self._try_grid(values, engine, searcher, question)
        c_star = grid.fewest_kept(default=max(values))
        found = self._find_sets_at(c_star, searcher, question)
        found = replace(found, findings=(FEWEST_KEPT_COVERS_LESS, *found.findings))
        return _with_grid(found, grid, question)

    def _try_grid(
        self,
        values: Iterable[float],
        engine: Engine,
        searcher: Searcher,
        question: Question,
    ) -> Grid:
        def screened_at(c_star: float) -> Screened:
            search = self._resampled_search(c_star, searcher, question)
            learned = searcher.run(search, engine, question.running)
            return screen_runs(learned.output.graphs, self.screen, question)

        return try_grid(values, screened_at)


def _with_grid(found: AdjustmentSets, grid: Grid, question: Question) -> AdjustmentSets:
    return replace(
        found, trials=grid.trials(question), findings=(*found.findings, *grid.findings)
    )
