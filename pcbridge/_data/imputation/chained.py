"""Multiple imputation by chained equations (van Buuren and Groothuis-Oudshoorn, 2011).

Each completed table is the end of one chain:

1. Give the rows Bayesian bootstrap weights (Rubin, 1981). Every model of the chain is
   fitted under them, which carries the uncertainty of the models into the draws.
2. Fill each gap with a random one of its column's observed values.
3. In each iteration, take the incomplete columns in turn. Regress the column's observed
   values on the other columns as they now stand, and draw its gaps again.

`_Chain._draw` is step 3 for one column. Its predictors come from ``predictors.py`` and
``clusters.py``. A number is drawn by ``matching.py``, and a category or a two-valued
column by ``categorical.py``.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.progress import map_with_progress
from pcbridge._common.running import Running
from pcbridge._common.types import Floats, Ints
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Columns
from pcbridge._data.design import Sampling
from pcbridge._data.imputation.categorical import draw_levels
from pcbridge._data.imputation.clusters import share_in_clusters, with_cluster_effects
from pcbridge._data.imputation.matching import draw_by_matching
from pcbridge._data.imputation.predictors import Predictors, make_predictors
from pcbridge._data.imputation.regression import ImputationModel
from pcbridge._data.imputation.settings import Impute
from pcbridge._data.imputation.targets import (
    IncompleteColumn,
    check_observed,
    find_targets,
)
from pcbridge._findings.finding import Findings, Remedy, note

# It keeps the imputation's random numbers apart from the others of the same seed.
_RANDOM_STREAM = 2


@dataclass(frozen=True, eq=False)
class Completed:
    """Versions of the table that have no gaps."""

    versions: tuple[Columns, ...]
    iterations: int | None = None  # None unless they were imputed here
    findings: Findings = ()


@dataclass(frozen=True, eq=False)
class _Problem:
    """What all the chains share, and none of them changes."""

    columns: Columns
    predictors: Predictors
    targets: tuple[IncompleteColumn, ...]
    sampling: Sampling | None
    clusters: Ints | None  # of each row, if the design names any


@dataclass(frozen=True, eq=False)
class _Imputation:
    columns: Columns
    separated: frozenset[int]  # the variables of which a level was predicted perfectly


def impute(
    columns: Columns,
    blocks: Sequence[Block],
    sampling: Sampling | None,
    settings: Impute,
    running: Running,
) -> Completed:
    """Run a chain for each imputation. The tables share their complete columns."""
    check_observed(columns)
    clusters = None if sampling is None else sampling.named_clusters
    predictors = make_predictors(columns, blocks, sampling)
    problem = _Problem(
        columns=columns,
        predictors=predictors,
        targets=find_targets(columns, predictors, clusters),
        sampling=sampling,
        clusters=clusters,
    )
    interrupted = threading.Event()

    def run_chain(number: int) -> _Imputation:
        rng = np.random.default_rng([running.seed, _RANDOM_STREAM, number])
        return _Chain(problem, rng).run(settings.iterations, interrupted)

    imputations = map_with_progress(
        "Imputing", run_chain, range(settings.imputations), running, interrupted.set
    )
    return Completed(
        versions=tuple(imputation.columns for imputation in imputations),
        iterations=settings.iterations,
        findings=(
            *_note_fewer_predictors(problem),
            *_note_penalty(problem, imputations),
        ),
    )


class _Chain:
    """One table in the making."""

    def __init__(self, problem: _Problem, rng: np.random.Generator) -> None:
        self._problem = problem
        self._rng = rng
        # The predictors, with the latest draws in the gaps.
        self._matrix = problem.predictors.matrix.copy(order="F")
        self._weights = _bootstrap_weights(len(self._matrix), problem.sampling, rng)
        # These go by variable.
        self._latest_draws: dict[int, Floats] = {}
        self._latest_coefficients: dict[int, Floats] = {}
        self._separated: set[int] = set()

    def run(self, iterations: int, interrupted: threading.Event) -> _Imputation:
        targets = self._problem.targets
        for target in targets:
            start = self._rng.choice(target.observed_values, len(target.missing_rows))
            self._fill(target, start)
        for _ in range(iterations):
            for target in targets:
                if not interrupted.is_set():
                    self._fill(target, self._draw(target))
        return _Imputation(
            columns=self._completed_columns(), separated=frozenset(self._separated)
        )

    def _draw(self, target: IncompleteColumn) -> Floats:
        """A new value for each of the column's gaps."""
        regression = self._regression(target)
        if not target.is_categorical:
            return draw_by_matching(regression, target.support, self._rng)
        drawn = draw_levels(
            regression,
            levels=len(target.support),
            start=self._latest_coefficients.get(target.variable),
            rng=self._rng,
        )
        self._latest_coefficients[target.variable] = drawn.coefficients
        if drawn.separated:
            self._separated.add(target.variable)
        return target.support[drawn.codes]

    def _regression(self, target: IncompleteColumn) -> ImputationModel:
        """The column's regression on its predictors as they now stand."""
        regression = ImputationModel(
            response=target.response,
            weights=self._weights[target.observed_rows],
            at_observed=self._predictors_at(target.observed_rows, target),
            at_missing=self._predictors_at(target.missing_rows, target),
        )
        clusters = self._problem.clusters
        if clusters is None or target.constant_in_clusters:
            return regression
        standardised = self._matrix[target.observed_rows, target.response_columns]
        return with_cluster_effects(regression, standardised, target, clusters)

    def _predictors_at(self, rows: Ints, target: IncompleteColumn) -> Floats:
        """Rows × predictors, taken column by column to spare a copy of the matrix."""
        transposed = np.empty((len(target.predictor_columns), len(rows)))
        for column, out in zip(target.predictor_columns, transposed):
            # In its default mode, `take` would write to a buffer first.
            self._matrix[:, column].take(rows, out=out, mode="clip")
        return transposed.T

    def _fill(self, target: IncompleteColumn, draws: Floats) -> None:
        """Put these draws in the gaps, where the other columns' models see them."""
        clusters = self._problem.clusters
        if clusters is not None and target.constant_in_clusters:
            values = share_in_clusters(draws, target, clusters)
        else:
            values = draws
        self._latest_draws[target.variable] = values
        predictors = self._problem.predictors
        own = predictors.columns_of(target.variable)
        standardised = predictors.standardise(target.variable, values)
        self._matrix[target.missing_rows, own] = standardised

    def _completed_columns(self) -> Columns:
        columns = list(self._problem.columns)
        for target in self._problem.targets:
            values = columns[target.variable].values.copy()
            values[target.missing_rows] = self._latest_draws[target.variable]
            columns[target.variable] = replace(columns[target.variable], values=values)
        return tuple(columns)


def _bootstrap_weights(
    n: int, sampling: Sampling | None, rng: np.random.Generator
) -> Floats:
    """An Exp(1) draw for each row, or each cluster's draw times the sampling weight."""
    draws = rng.standard_exponential(n)
    if sampling is None:
        return draws
    return draws[sampling.clusters] * sampling.weights


def _note_fewer_predictors(problem: _Problem) -> Findings:
    names = [
        problem.columns[target.variable].name
        for target in problem.targets
        if not target.has_all_predictors
    ]
    if not names:
        return ()
    seen = (
        f"The imputation of {listed(names)} used only the most related columns, as "
        "there are too many for the observed rows. Weak relations may be lost."
    )
    return (note(seen),)


def _note_penalty(problem: _Problem, imputations: Sequence[_Imputation]) -> Findings:
    separated = {variable for one in imputations for variable in one.separated}
    if not separated:
        return ()
    names = [problem.columns[variable].name for variable in sorted(separated)]
    seen = (
        f"The other columns predict a level of {listed(names)} perfectly, so the "
        "imputation model was penalised."
    )
    return (note(seen, Remedy("Check for a redundant column")),)
