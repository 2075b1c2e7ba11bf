"""The paper's comparison method that runs PC on bootstrap samples."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pcbridge._common import limits
from pcbridge._common.arguments import check_between, check_whole
from pcbridge._common.description import Description
from pcbridge._data.moments import moments_of_sample
from pcbridge._errors import InputError
from pcbridge._independence.fisher_z import FisherZ
from pcbridge._independence.interface import Correlations, Statistics
from pcbridge._methods.interface import AdjustmentSets
from pcbridge._methods.pc.method import Searching, critical
from pcbridge._methods.pc.search import Search
from pcbridge._question import Question

_REDRAWS = 100


@dataclass(frozen=True)
class Bootstrap(Searching):
    """Run PC on bootstrap samples, and estimate on the original rows.

    It has no guarantee of coverage, and sets none of the error budget aside. With a
    `Design` it resamples clusters within strata, and with imputed tables it takes
    them in turn.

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
        check_whole("runs", self.runs, 1, limits.RUNS)
        check_between("alpha", self.alpha, 0, 1)
        if not isinstance(self.test, FisherZ):
            raise InputError(
                "Bootstrap takes only test=pb.FisherZ(): repeated rows break the "
                "cross-fitting and the ranks of other tests. Use Resample for those."
            )

    def _describe(self) -> tuple[Description, ...]:
        return self._described(
            "The graph was learned with the tiered PC algorithm (Andrews et al. 2021) "
            f"at level {self.alpha:g}, on each of {self.runs:,} bootstrap samples."
        )

    def _search_of(self, question: Question, c_star: float | None = None) -> Search:
        tables, moments = question.stack.tables, question.stack.moments
        question.table.require_rows("Bootstrap")
        designs = [table.design_matrix()[0] for table in tables]

        def statistics(run: int) -> Statistics:
            rng, table = np.random.default_rng([question.running.seed, run]), tables[0]
            for _ in range(_REDRAWS):
                if table.sampling is None:
                    weights = np.bincount(
                        rng.integers(table.n, size=table.n), None, table.n
                    )
                else:
                    weights = table.sampling.bootstrap_weights(rng)
                sample = moments_of_sample(
                    designs[run % len(tables)], weights, table, moments
                )
                if sample is not None:
                    return Correlations(sample)
                question.note("Bootstrap samples with redundant columns were redrawn.")
            raise InputError(
                "There are too few distinct rows or clusters to bootstrap, or some "
                "level is too rare. Use Resample."
            )

        return self._job(
            question, critical(self.alpha), self.runs, statistics=statistics
        )

    def _find_sets(self, question: Question, adjustment: str) -> AdjustmentSets:
        found = self._sets(question, adjustment)
        question.note("The bootstrap's interval has no guarantee of coverage.")
        return replace(found, naive=self._naive_sets(question, adjustment))
