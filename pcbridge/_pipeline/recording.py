"""What a result keeps of the question and the data."""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Array
from pcbridge._estimators.interface import Estimator
from pcbridge._question import Question
from pcbridge._result.confidence_set import ConfidenceSet
from pcbridge._result.record import (
    DataSummary,
    DesignSummary,
    ImputationSummary,
    Regressors,
    SurvivalSummary,
    Target,
)


def record_target(question: Question, estimator: Estimator) -> Target:
    table, x, y = question.table, question.exposure, question.outcome
    follow_up, survival = question.stack.follow_up(y), None
    pair, labels = table.two_values(y), table.columns[y].labels
    is_risk = pair == (0, 1)
    if follow_up is not None:
        outcome, counts = follow_up.outcome, (follow_up.events, follow_up.censored)
        survival = SurvivalSummary(
            outcome.event, float(outcome.at), outcome.measure, *counts
        )
        is_risk = outcome.measure == "risk"
    elif pair and estimator.scale != "difference":
        labels = labels or (f"{pair[0]:g}", f"{pair[1]:g}")
    return Target(
        table.names[x],
        table.names[y],
        float(question.level),
        estimator.compared_levels(question),
        (table.columns[x].labels, labels),
        is_risk and estimator.scale == "difference",
        estimator.scale,
        estimator.among,
        survival,
    )


def record_data(question: Question, answer: ConfidenceSet) -> DataSummary:
    stack, table, imputation, design = question.stack, question.table, None, None
    if len(stack.tables) > 1:
        imputation = ImputationSummary(
            len(stack.tables),
            stack.iterations,
            stack.gaps,
            float(answer.columns["missing_information"].max()),
        )
    if (sampling := table.sampling) is not None:
        design = DesignSummary(
            (sampling.design.weights, sampling.design.clusters, sampling.design.strata),
            len(sampling.cluster_starts),
            len(sampling.stratum_starts),
            sampling.df,
            stack.effective_n,
        )
    return DataSummary(
        table.names,
        tuple(question.constraints.tiers.tolist()),
        table.n,
        tuple(
            name for name, block in zip(table.names, table.blocks) if block.levels > 2
        ),
        tuple(name for name, block in zip(table.names, table.blocks) if block.knots),
        imputation,
        design,
    )


def record_regressors(question: Question, estimator: Estimator) -> Regressors:
    if why_not := estimator.why_no_bounds(question):
        return Regressors(why_not, np.empty(0, np.int64), np.empty((0, 0)))
    table, pair = question.table, [question.exposure, question.outcome]
    # The exposure and the outcome enter the regression without their splines.
    used = (table.owners != pair[0]) & (table.owners != pair[1])
    used[table.starts[pair]] = True

    def mean_correlation() -> Array:
        return np.mean([part.correlation for part in question.stack.tables], axis=0)

    correlation = question.shared.get("correlation", mean_correlation)
    if not used.all():
        correlation = correlation[np.ix_(used, used)]
    return Regressors("", table.owners[used], correlation)
