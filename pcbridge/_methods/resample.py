"""The method of Chang, Guo and Malinsky."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from pcbridge._common import limits
from pcbridge._common.arguments import check_between, check_choice, check_whole
from pcbridge._common.description import Description
from pcbridge._errors import InputError, TooLarge
from pcbridge._methods.evidence import Runs, Tuning
from pcbridge._methods.interface import AdjustmentSets
from pcbridge._methods.pc.draws import Draws
from pcbridge._methods.pc.method import Searching
from pcbridge._methods.pc.screen import Screened, sets_or_none
from pcbridge._methods.pc.search import Search
from pcbridge._methods.pc.threshold import threshold
from pcbridge._question import Question

DRAWS = ("per-test", "per-call")
FEWEST_KEPT = "fewest-kept"
PAPER_GRID = (0.006, 0.007, 0.008, 0.009, 0.01, 0.02, 0.03, 0.04)


@dataclass(frozen=True)
class Resample(Searching):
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
    c_star: float | str = 0.01
    nu: float = 0.025
    max_neighbours: int = 7
    draws: str = "per-test"
    truncate: float | None = None
    c_grid: Sequence[float] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("runs", self.runs, 1, limits.RUNS)
        if self.c_star != FEWEST_KEPT:
            check_between(f"c_star, unless it is {FEWEST_KEPT!r},", self.c_star, 0)
        check_between("nu", self.nu, 0, 0.5)
        check_whole("max_neighbours", self.max_neighbours, 0)
        check_choice("draws", self.draws, DRAWS)
        if self.truncate is not None:
            check_between("truncate", self.truncate, 0)
        if not isinstance(self.c_grid, Iterable):
            raise InputError(f"c_grid must be a list of numbers, not {self.c_grid!r}.")
        object.__setattr__(self, "c_grid", tuple(self.c_grid))
        for value in self.c_grid:
            check_between("Each value in c_grid", value, 0)

    def _spent(self, level: float) -> float:
        return self.nu

    def _describe(self) -> tuple[Description, ...]:
        return self._described(
            "The graph was learned with the tiered PC algorithm (Andrews et al. 2021), "
            f"rerun {self.runs:,} times with resampled test statistics as proposed by "
            f"Chang, Guo and Malinsky (2024), with {self.nu:g} of the error rate set "
            "aside for missing the true graph.",
            "Chang T-H, Guo Z, Malinsky D (2024). Post-selection inference for causal "
            "effects after causal discovery. arXiv:2405.06763.",
        )

    def _search_of(self, question: Question, c_star: float | None = None) -> Search:
        """Algorithm 2."""
        assert c_star is not None
        n, size = question.table.n, len(question.table.names)
        limit = threshold(n, size, self.runs, c_star, self.nu, self.max_neighbours)
        cut = math.inf if self.truncate is None else self.truncate
        draws = Draws(question.running.seed, self.draws == "per-call", cut)
        return self._job(question, limit, self.runs, draws)

    def _find_sets(self, question: Question, adjustment: str) -> AdjustmentSets:
        if self.c_star == FEWEST_KEPT:
            engine = "tpc" if self.engine == "tpc" else "native"
            tried = self._try(question, self.c_grid or PAPER_GRID, engine)
            found = self._sets(
                question, adjustment, float(self._fewest_kept(tried, question))
            )
        else:
            found = self._sets(question, adjustment, float(self.c_star))
            # This grid does not decide the answer, so it runs natively.
            grid = [*self.c_grid, float(self.c_star)] if self.c_grid else []
            tried = self._try(question, grid, "native")
        assert isinstance(found.evidence, Runs)
        tuning = (
            Tuning(float(c), s.valid / self.runs, s.screen, ())
            for c, s in tried.items()
        )
        return replace(
            found,
            evidence=replace(found.evidence, tuning=tuple(tuning)),
            naive=self._naive_sets(question, adjustment),
            alternatives=tuple(
                sets_or_none(s, question, adjustment) for s in tried.values()
            ),
        )

    def _try(
        self, question: Question, grid: Iterable[float], engine: str
    ) -> dict[float, Screened]:
        tried = {}
        for c_star in sorted(set(grid)):
            try:
                tried[c_star] = self._screened(
                    question, self._search_of(question, c_star), engine
                )
            except TooLarge:
                question.note(f"c* = {c_star:g} is left out: it needs too many tests.")
        return tried

    def _fewest_kept(self, tried: dict[float, Screened], question: Question) -> float:
        """The c* that keeps the fewest runs but not none; of equals, the smallest."""

        def rank(c_star: float) -> tuple[float, float]:
            screened = tried[c_star]
            kept = len(screened.kept) * (screened.read_as is None)
            return screened.valid or math.inf, kept or math.inf

        question.note(
            "In simulations, 'fewest-kept' covered the effect less often than a fixed "
            "c_star=0.01, and less often than its level says."
        )
        return min(tried, key=rank, default=max(self.c_grid or PAPER_GRID))
