"""Multiple imputation by chained equations (van Buuren and Groothuis-Oudshoorn, 2011).

Each completed table is the end of one chain:

1. Give the rows Bayesian bootstrap weights (Rubin, 1981). Every model of the chain is
   fitted under them, which carries the uncertainty of the models into the draws.
2. Fill each gap with a random one of its column's observed values.
3. In each iteration, take the incomplete columns in turn, and draw their gaps again
   given the other columns as they now stand.

Step 3 is `_direct_pass` if the analysis is one linear regression. Any other analysis
gets one such pass as a start, and then `_compatible_pass`.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.on_demand import OnDemand
from pcbridge._common.progress import map_with_progress
from pcbridge._common.running import Running
from pcbridge._common.types import Ints, Name
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Columns
from pcbridge._data.design import Sampling
from pcbridge._data.imputation.analysis import AnalysisModel
from pcbridge._data.imputation.compatible import redraw_compatibly
from pcbridge._data.imputation.direct import redraw_column, redraw_follow_up
from pcbridge._data.imputation.filling import Filling
from pcbridge._data.imputation.likelihoods import fit_likelihood
from pcbridge._data.imputation.problem import (
    JointModel,
    Problem,
    clusters_of,
    make_problem,
)
from pcbridge._data.imputation.settings import Impute
from pcbridge._data.survival import Survival
from pcbridge._findings.finding import Finding, Findings, Remedy, note

# It keeps the imputation's random numbers apart from the others of the same seed.
_RANDOM_STREAM = 2
# Compatible passes forget their start slowly, and most slowly for the exposure.
_FEWEST_PASSES = 3
_FEWEST_PASSES_FOR_THE_EXPOSURE = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Incomplete:
    """A table with gaps."""

    columns: Columns  # with each survival outcome's time and event
    blocks: Mapping[Name, Block]  # of all but the events
    sampling: Sampling | None
    survivals: Sequence[Survival]


@dataclass(frozen=True, eq=False)
class Completed:
    """Versions of the table that have no gaps."""

    versions: Sequence[Columns]
    iterations: int | None = None  # None unless they were imputed here
    # Whether direct passes would bias even one linear regression: some model could not
    # have all the columns, or its units were clusters, whose means vary in precision.
    needs_the_analysis: bool = False
    findings: Findings = ()


@dataclass(frozen=True, eq=False)
class _Imputation:
    """Only this is kept of a chain."""

    donors: dict[int, Ints]  # by variable: for each gap, a row that holds its value
    separated: frozenset[int]


def impute(
    table: Incomplete,
    analysis: AnalysisModel | None,
    settings: Impute,
    running: Running,
) -> Completed:
    """Run a chain for each imputation. Without an `analysis`, the passes are direct."""
    columns = table.columns
    if clusters := clusters_of(table.sampling):
        columns = tuple(map(clusters.shared, columns))
    blocks = (
        table.blocks if analysis is None else dict(zip(table.blocks, analysis.blocks))
    )
    problem = make_problem(columns, blocks, table.sampling, table.survivals, analysis)
    iterations = max(settings.iterations, _fewest_passes(problem.joint))
    interrupted = threading.Event()

    def run_chain(number: int) -> _Imputation:
        rng = np.random.default_rng([running.seed, _RANDOM_STREAM, number])
        filling = Filling(problem, rng)
        if problem.joint is not None:
            _direct_pass(filling)
        for _ in range(iterations):
            if interrupted.is_set():
                break
            if problem.joint is None:
                _direct_pass(filling)
            else:
                _compatible_pass(filling, problem.joint)
        return _Imputation(
            donors={variable: filling.donors(variable) for variable in problem.targets},
            separated=frozenset(filling.separated),
        )

    imputations = map_with_progress(
        "Imputing", run_chain, range(settings.imputations), running, interrupted.set
    )
    has_cluster_level = any(target.of_clusters for target in problem.targets.values())
    return Completed(
        versions=OnDemand(len(imputations), lambda k: _filled(columns, imputations[k])),
        iterations=iterations,
        needs_the_analysis=has_cluster_level or bool([*problem.crowded()]),
        findings=(
            *_note_fewer_predictors(problem),
            *_note_penalty(problem, imputations),
        ),
    )


def _fewest_passes(joint: JointModel | None) -> int:
    if joint is None or not joint.proposals:
        return 1
    if joint.roles.exposure in joint.proposals:
        return _FEWEST_PASSES_FOR_THE_EXPOSURE
    return _FEWEST_PASSES


def _direct_pass(filling: Filling) -> None:
    for variable in filling.problem.regressions:
        redraw_column(filling, variable)
    for follow_up in filling.problem.follow_ups:
        redraw_follow_up(filling, follow_up)


def _compatible_pass(filling: Filling, joint: JointModel) -> None:
    """The covariates, then the exposure, and then the outcome."""
    exposure = joint.roles.exposure
    if joint.proposals:
        after_exposure = [
            fit_likelihood(filling, joint.of_outcome, *joint.roles.outcome),
            *(
                fit_likelihood(filling, terms, v)
                for v, terms in joint.of_weights.items()
            ),
        ]
    if covariates := [variable for variable in joint.proposals if variable != exposure]:
        after_covariates = [
            fit_likelihood(filling, joint.of_exposure, exposure),
            *after_exposure,
        ]
    for variable in covariates:
        redraw_compatibly(
            filling, variable, joint.proposals[variable], after_covariates
        )
    if exposure in joint.proposals:
        redraw_compatibly(filling, exposure, joint.proposals[exposure], after_exposure)
    for variable in filling.problem.regressions:
        if variable in joint.roles.outcome:
            redraw_column(filling, variable)
    for follow_up in filling.problem.follow_ups:
        redraw_follow_up(filling, follow_up)


def _filled(columns: Columns, imputation: _Imputation) -> Columns:
    """The complete columns are shared, and not copied."""
    filled = list(columns)
    for variable, donors in imputation.donors.items():
        values = columns[variable].values.copy()
        values[np.isnan(values)] = values[donors]
        filled[variable] = replace(columns[variable], values=values)
    return tuple(filled)


def _note_fewer_predictors(problem: Problem) -> Iterator[Finding]:
    if names := [problem.columns[variable].name for variable in problem.crowded()]:
        yield note(
            f"The imputation of {listed(names)} used only the most related columns, as "
            "there are too many for the observed rows. Weak relations may be lost."
        )


def _note_penalty(
    problem: Problem, imputations: Sequence[_Imputation]
) -> Iterator[Finding]:
    separated = {variable for one in imputations for variable in one.separated}
    # A time often decides its status, as when all who are left are censored at once.
    separated -= {follow_up.event for follow_up in problem.follow_ups}
    if names := [problem.columns[variable].name for variable in sorted(separated)]:
        yield note(
            f"The other columns predict a level of {listed(names)} perfectly, so the "
            "imputation model was penalised.",
            Remedy("Check for a redundant column"),
        )
