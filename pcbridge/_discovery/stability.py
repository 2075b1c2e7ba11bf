"""One graph from tiered PC, and how often its edges recur in resamples of the rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.choices import Engine
from pcbridge._common.types import Flags, Marks
from pcbridge._data.stack import Stack
from pcbridge._discovery.bootstrap import BootstrapSamples
from pcbridge._discovery.independence.fisher_z import FisherZ, RankFisherZ, as_ranks
from pcbridge._discovery.independence.interface import as_test
from pcbridge._discovery.naive import Naive
from pcbridge._discovery.pc.engines import EngineResult, Searcher
from pcbridge._discovery.pc.hopeless import advise
from pcbridge._discovery.pc.screen import with_required_edges
from pcbridge._discovery.pc.search import Search
from pcbridge._discovery.pc.threshold import critical_value
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Findings, Remedy
from pcbridge._numerics.correlations import canonical_correlations, residual_covariance
from pcbridge._question import Study

# A row that is not drawn keeps this weight, so that a rare level never vanishes.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Learned:
    """[a, b] is 1 for a mark from a to b, and 2 for a clash."""

    graph: Marks
    resampled: Marks  # resamples × variables × variables
    added: Flags  # the required edges that the search of the data had dropped
    engine: str
    findings: Findings


def refuse_to_resample(method: Naive, has_rows: bool) -> None:
    instead = Remedy("Learn the graph alone", resamples=0)
    if not has_rows:
        raise InputError("A covariance matrix has no rows to resample.", instead)
    if not isinstance(method.test, FisherZ | RankFisherZ):
        raise InputError(
            "Only the tests FisherZ and RankFisherZ can be resampled: repeated rows "
            "break cross-fitting.",
            instead,
        )


def learn(study: Study, method: Naive, resamples: int) -> Learned:
    """Under ``engine="auto"``, tpc searches the data but not their resamples."""
    search = Search(
        statistics=as_test(method.test).bind(study),
        constraints=study.constraints,
        threshold=critical_value(method.alpha),
        rule=method.rule,
        max_conditioning=method.max_conditioning,
    )
    searcher = Searcher(study.running)

    def run(search: Search, engine: Engine) -> EngineResult:
        try:
            return searcher.run(search, engine)
        except TooLarge as error:
            remedies = advise(search, engine, c_star=None, exposure=None)
            raise TooLarge(error.seen, *error.remedies, *remedies) from None

    found = run(search, method.engine)
    graphs = [found.output.graphs.marks]
    if resamples:
        samples = _samples(study, method)
        again = replace(search, statistics=samples.statistics, runs=resamples)
        resampled = run(again, "tpc" if method.engine == "tpc" else "native")
        graphs.append(resampled.output.graphs.marks)
    marks = with_required_edges(np.concatenate(graphs), study.constraints)
    return Learned(
        graph=marks[0],
        resampled=marks[1:],
        added=marks[0] != graphs[0][0],
        engine=found.engine,
        findings=found.findings,
    )


def _samples(study: Study, method: Naive) -> BootstrapSamples:
    stack = study.stack
    if isinstance(method.test, RankFisherZ):
        stack = as_ranks(stack)
    return BootstrapSamples(stack, study.running.seed, _LEAST_WEIGHT)


def strength(stack: Stack, graph: Marks, a: int, b: int) -> float | None:
    """The partial correlation, given the other possible parents of both ends.

    A category has none. A variable with a spline is taken as a straight line.
    """
    table = stack.tables[0]
    if table.columns[a].labels or table.columns[b].labels:
        return None
    is_given = (graph[:, [a, b]] != 0).any(axis=1)
    is_given[[a, b]] = False
    given = np.flatnonzero(is_given[table.owners])
    residual = residual_covariance(stack.mean_correlation, table.starts[[a, b]], given)
    return float(canonical_correlations(residual, 1)[0])
