"""The paper's two comparison methods that search: plain PC, and PC on bootstraps."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pcbridge import _limits
from pcbridge._checks import check_between, check_whole
from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._methods.base import Plausible
from pcbridge._methods.screening import sets_of
from pcbridge._methods.searching import Searching, critical
from pcbridge._statistics.fisher import FisherZ
from pcbridge._statistics.protocol import bind
from pcbridge._statistics.sources import Correlations, Statistics

_REDRAWS = 100


@dataclass(frozen=True)
class Naive(Searching):
    """Run PC once and treat its graph as known. This under-covers: compare with it.

    Parameters
    ----------
    alpha
        The level of the independence tests.
    rule, max_conditioning, test, engine, screen
        As in `Resample`, but `screen` is ``"graph"`` by default.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> method = pb.Naive(engine="native")
    >>> len(pb.estimate_effect(data, "X2", "X4", method=method).graphs)
    1
    """

    alpha: float = 0.01
    screen: str = field(default="graph", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_between("alpha", self.alpha, 0, 1)

    def _plausible(self, question: Question, adjustment: str) -> Plausible:
        limit = critical(self.alpha)
        screened, engine = self._search(question, bind(self.test, question), limit)
        question.note(
            "Naive treats one learned graph as known, so its interval misses the "
            "effect far more often than its level says."
        )
        found = sets_of(screened, question, adjustment)
        return replace(found, engine=engine, threshold=limit)


@dataclass(frozen=True)
class Bootstrap(Searching):
    """Run PC on bootstrap samples, and estimate on the original rows.

    It has no guarantee of coverage, and sets none of the error budget aside.

    Parameters
    ----------
    runs
        The number of bootstrap samples.
    alpha
        The level of the independence tests.
    rule, max_conditioning, engine, screen
        As in `Resample`, but `screen` is ``"graph"`` by default. The test is
        Fisher's z.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> method = pb.Bootstrap(runs=20, engine="native")
    >>> len(pb.estimate_effect(data, "X2", "X4", method=method, seed=1).graphs)
    20
    """

    runs: int = 100
    alpha: float = 0.01
    screen: str = field(default="graph", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("runs", self.runs, 1, _limits.RUNS)
        check_between("alpha", self.alpha, 0, 1)
        if not isinstance(self.test, FisherZ):
            raise InputError(
                "Bootstrap takes only test=pb.FisherZ(): repeated rows break the "
                "cross-fitting and the ranks of other tests. Use Resample for those."
            )

    def _plausible(self, question: Question, adjustment: str) -> Plausible:
        original, limit = bind(self.test, question), critical(self.alpha)
        question.table.rows("Bootstrap")
        rows = question.table.design(range(len(question.table.names)))

        def statistics(run: int) -> Statistics:
            generator = np.random.default_rng([question.seed, run])
            for _ in range(_REDRAWS):
                sample = rows[generator.integers(len(rows), size=len(rows))]
                sample -= sample.mean(axis=0)
                products = sample.T @ sample
                if np.linalg.eigvalsh(products)[0] > 1e-12 * len(rows):
                    scale = np.sqrt(products.diagonal())
                    return Correlations(products / np.outer(scale, scale), len(rows))
                question.note("Bootstrap samples with redundant columns were redrawn.")
            raise InputError("There are too few distinct rows to bootstrap.")

        screened, engine = self._search(question, statistics, limit, runs=self.runs)
        question.note("The bootstrap's interval has no guarantee of coverage.")
        return replace(
            sets_of(screened, question, adjustment),
            engine=engine,
            threshold=limit,
            naive=self._naive_sets(question, original, adjustment),
        )
